package tune

import "testing"

func TestABaselineNearTheLeadersJoinsTheFinal(t *testing.T) {
	var r Race
	for place := range 30 {
		r.runners = append(r.runners, &runner{pace: 100 + float64(place), baseline: place == 3 || place == 20 || place == 29})
	}
	if field := r.field(); len(field) != finalists+1 || field[finalists] != r.runners[20] {
		t.Errorf("the field has %d runners, and ends with %+v", len(field), field[len(field)-1])
	}
}

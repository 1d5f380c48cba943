package tune

import "testing"

func TestDriftFollowsASlowSpellButNotAHiccup(t *testing.T) {
	y := newYardstick(&runner{pace: 100})
	for i, c := range []struct{ ns, drift float64 }{{100, 1}, {300, 1}, {100, 1}, {150, 1}, {150, 1.5}, {50, 0.5}} {
		if y.note(&runner{pace: c.ns}); y.drift() != c.drift {
			t.Errorf("time %d, of %v ns, gives a drift of %v, not %v", i, c.ns, y.drift(), c.drift)
		}
	}
}

package layout

import (
	"encoding/json"
	"testing"
)

func TestASetKeepsItsOrder(t *testing.T) {
	plain := Set{Arrays: []Tiling{{Tile: Layout{1, 0}}, Shape{1, 1}.Rows()}}
	for want, s := range map[string]Set{
		`[[1,0],[-1,1,0]]`: plain, `[[1,0],[-1,1,0],"jji,-"]`: plain.With(ParseSchedule("jji,-")),
		`["ij"]`: Of().With(ParseSchedule("ij")), `null`: {},
		`[[1,-2,0,1]]`: {Arrays: []Tiling{{Layout{1}, []int{0, 1}, true}}},
	} {
		data, err := json.Marshal(s)
		var back Set
		if err != nil || string(data) != want || json.Unmarshal(data, &back) != nil || !back.Equal(s) {
			t.Errorf("%v is written as %s (%v), and read as %v", s, data, err, back)
		}
	}
	a, b := plain.With(ParseSchedule("ij")), plain.With(ParseSchedule("ji"))
	if a.Key() == b.Key() || a.Key() == plain.Key() || a.Equal(b) || !a.AsWritten().Equal(plain) || a.Order() != "ij" {
		t.Errorf("%v and %v are not told apart", a, b)
	}
	for _, damaged := range []string{`["i",[1,0]]`, `[[1,"i"]]`, `"i"`, `["i","j"]`} {
		if err := json.Unmarshal([]byte(damaged), new(Set)); err == nil {
			t.Errorf("%s is read", damaged)
		}
	}
}

func TestAnOrderIsCutFromTypedLayouts(t *testing.T) {
	for text, want := range map[string][2]string{
		"morton": {"morton", ""}, "A=rows order:jji,-": {"A=rows", "jji,-"},
		"order:ij order=rows": {"order=rows", "ij"},
	} {
		if layouts, order, err := CutOrder(text); err != nil || want != [2]string{layouts, order} {
			t.Errorf("%q gives %q, %q, %v", text, layouts, order, err)
		}
	}
	for _, text := range []string{"rows order:", "order:i order:j"} {
		if _, _, err := CutOrder(text); err == nil {
			t.Errorf("%q is read", text)
		}
	}
}

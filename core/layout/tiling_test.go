package layout

import (
	"strings"
	"testing"
)

var unlike = Groups{{[]string{"A", "B"}, Shape{3, 4}}, {[]string{"T"}, Shape{2, 1, 2}}}

func TestTilingsAreTypedAndPrinted(t *testing.T) {
	for text, want := range map[string]string{
		"rows":                      "rows",
		" Columns ":                 "columns",
		"rows-padded":               "padded",
		"columns-padded":            "columns-padded",
		"tile-1100":                 "tile-1100-rows",
		"tile-0000011-padded":       "tile-0000011-rows-padded", // larger than the arrays
		"grid-01":                   "A=columns B=columns T=rows",
		"tile-20-grid-102-padded":   "A=rows B=rows T=tile-20-grid-102-padded",
		"morton T=padded":           "A=0,1,0,1,0,1,1 B=0,1,0,1,0,1,1 T=padded",
		"A=tile-01-columns":         "A=tile-01-columns B=tile-01-columns T=rows",
		"row-major":                 "A=1,1,1,1,0,0,0 B=1,1,1,1,0,0,0 T=2,2,1,0,0",
		"padded T=tile-2-grid-210 ": "A=padded B=padded T=tile-2-rows",
	} {
		s, err := unlike.Parse(text)
		if err != nil || unlike.Format(s) != want || !unlike.Admit(s) {
			t.Fatalf("%q gives %v, %v; want %s", text, s, err, want)
		}
		if again, err := unlike.Parse(want); err != nil || !again.Equal(s) {
			t.Errorf("%q is read back as %v, %v", want, again, err)
		}
	}
}

func TestBadTilingsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"tile":                            "want [tile-BITS-]ORDER",
		"tile-11-padded-rows":             "want [tile-BITS-]ORDER",
		"tile-3":                          "a bit of dimension 3",
		"A=tile-2":                        "only 0 to 1",
		"grid-00":                         "each dimension",
		"paded":                           `"padded"`,
		"rows A=rows T=rows":              "no array to apply to",
		"tile-" + strings.Repeat("0", 45): "at most 44 bits",
	} {
		if _, err := unlike.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v; want %s", text, err, want)
		}
	}
	for _, stored := range []string{"[-1]", "[-1,0,0]", "[2,-1,0,1]", "[-1,-1,0]", "[-3,0,1]"} {
		var l Tiling
		if err := l.UnmarshalJSON([]byte(stored)); err != nil || l.Fits(Shape{1, 1}) {
			t.Errorf("%s fits two dimensions: %v", stored, err)
		}
	}
}

func TestNearestContinuesTheTileInTheGridsOrder(t *testing.T) {
	for text, want := range map[string]string{
		"padded": "1111000", "columns": "0001111", "tile-10-rows": "1011100", "tile-000001-columns": "0001111",
	} {
		s, _ := unlike.Parse(text)
		if got := Of(unlike.Nearest(s)[0]).Key(); got != want {
			t.Errorf("the nearest to %s is %s, want %s", text, got, want)
		}
	}
}

package alex

import (
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/input"
)

var forms = []string{
	"pattern,layout,fitness,runtime\nMMijk,\"1,0\",0.1,1234.5\n",
	"My timings, May\n\n Runtime , LAYOUT ,Pattern\n,,\n 1234.5 , \"1,0\" , MMijk \n\n",
	"sep=;\npattern;layout;runtime;\nMMijk;1,0;1234,5;\n",
	"\"pattern\"\t\"layout\"\t\"runtime\"\nMMijk\t1,0\t1.2345E3",
}

func TestEveryFormGivesTheSameRow(t *testing.T) {
	for _, text := range forms {
		rows, err := parse("f.csv", text, true)
		if err != nil || len(rows) != 1 || rows[0] != (Row{rows[0].Pos, "MMijk", "1,0", 1234.5}) {
			t.Errorf("%q gives %+v, %v", text, rows, err)
		}
	}
}

func TestWhatIsAmbiguousIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"pattern,layout,runtime\n\nMMijk,1,0,5\n":        "f.csv:3: 4 cells under 3 headings",
		"pattern,layout,runtime\nMMijk,01,\"1,234\"\n":   "f.csv:2: runtime: in \"1,234\" the comma may mark thousands",
		"pattern;layout;runtime\nMMijk;01;1.234\n":       "f.csv:2: runtime: in \"1.234\" the point may mark thousands",
		"pattern,layout,runtime\nMMijk,01,NaN\n":         "f.csv:2: runtime: \"NaN\" is not a number",
		"pattern,layout,runtime\nMMijk,,1\n":             "f.csv:2: the layout is missing",
		"pattern,layout,runtime\nMMijk,\"0,1\n":          "f.csv:2: extraneous or missing \"",
		"title\npattern,layout,time\n":                   "f.csv:2: the header has no column runtime",
		"pattern,layout,runtime,Runtime\nMMijk,01,1,2\n": "f.csv:1: the header has two columns named runtime",
	} {
		if _, err := parse("f.csv", text, true); !input.IsBad(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestNoCellIsAFormula(t *testing.T) {
	got := string(Encode([][]string{{"=1+1", " @x", "\t+cmd", "-2.5", "a\x1bb"}}))
	if got != "'=1+1,'@x,'+cmd,-2.5,a?b\n" {
		t.Errorf("got %q", got)
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range forms {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		rows, err := parse("f.csv", text, true)
		if err != nil && !input.IsBad(err) {
			t.Fatalf("not blamed on the input: %v", err)
		}
		for _, row := range rows {
			if row.Layout == "" || !(row.Runtime > 0) || row.Pos.Line < 2 {
				t.Fatalf("accepted %+v", row)
			}
		}
	})
}

// Package alex reads and writes the CSV files of ALEX, the paper's tool.
package alex

import (
	"encoding/csv"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// A Row names a kernel and a layout, and may give its time.
type Row struct {
	Pos             input.Pos
	Pattern, Layout string
	// Runtime is in nanoseconds.
	Runtime float64
}

// Read reads a file with the columns pattern and layout and, if timed, runtime.
// Other columns are passed over, and so are titles above the header.
func Read(path string, timed bool) ([]Row, error) {
	text, err := input.ReadText(path)
	if err != nil {
		return nil, err
	}
	return parse(path, text, timed)
}

// parse is Read for text.
func parse(path, text string, timed bool) ([]Row, error) {
	want := []string{"pattern", "layout"}
	if timed {
		want = append(want, "runtime")
	}
	t, err := findHeader(path, text, want)
	if err != nil {
		return nil, err
	}
	var rows []Row
	for {
		cells, at, err := t.next()
		switch {
		case errors.Is(err, io.EOF) && len(rows) == 0:
			return nil, t.at.Errorf("there are no rows below this header")
		case errors.Is(err, io.EOF):
			return rows, nil
		case err != nil:
			return nil, err
		}
		row := Row{Pos: at, Pattern: strings.TrimPrefix(cells[0], "'"), Layout: cells[1]}
		if timed {
			row.Runtime, err = t.number(cells[2])
			if err != nil {
				return nil, at.Errorf("runtime: %v", err)
			}
		}
		rows = append(rows, row)
	}
}

// A table is the rows below a header.
type table struct {
	reader *csv.Reader
	at     input.Pos // of the header
	header []string
	want   []string
}

func newReader(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.TrimLeadingSpace = separator, -1, separator != '\t'
	return r
}

// looseQuote matches the spaces around a quoted cell, which CSV does not allow.
var looseQuote = regexp.MustCompile(`(?m)(^|[,;\t|]) *("[^"\n]*") *`)

func tidy(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	return cells
}

func findHeader(path, text string, want []string) (*table, error) {
	const maxTitle = 50 // lines; a header further down is more likely the wrong file
	text = looseQuote.ReplaceAllString(text, "$1$2")
	nearest := input.Pos{File: path, Line: 1}.Errorf("no header with the columns %s", strings.Join(want, ", "))
	for n, rest := 1, text; n <= maxTitle && rest != ""; n++ {
		var line string
		line, rest, _ = strings.Cut(rest, "\n")
		for _, separator := range ",;\t|" {
			header, _ := newReader(strings.ToLower(line), separator).Read()
			t := &table{newReader(rest, separator), input.Pos{File: path, Line: n}, tidy(header), want}
			present := func(name string) bool { return slices.Contains(t.header, name) }
			missing := slices.DeleteFunc(slices.Clone(want), present)
			if len(missing) == 0 {
				return t, t.checkHeader()
			} else if len(missing) < len(want) {
				nearest = t.at.Errorf("the header has no column %s, only %s", missing[0], strings.Join(t.header, ", "))
			}
		}
	}
	return nil, nearest
}

func (t *table) checkHeader() error {
	for _, name := range t.want {
		if slices.Contains(t.header[slices.Index(t.header, name)+1:], name) {
			return t.at.Errorf("the header has two columns named %s", name)
		}
	}
	return nil
}

// next returns the wanted cells of the next row that holds anything.
func (t *table) next() ([]string, input.Pos, error) {
	for at := t.at; ; {
		record, err := t.reader.Read()
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			at.Line += bad.StartLine
			return nil, at, at.Errorf("%v", bad.Err)
		} else if err != nil {
			return nil, at, err
		}
		if strings.Join(tidy(record), "") == "" || slices.EqualFunc(record, t.header, strings.EqualFold) {
			continue
		}
		line, _ := t.reader.FieldPos(0)
		at.Line += line
		if len(record) > len(t.header) && strings.Join(record[len(t.header):], "") != "" {
			return nil, at, at.Errorf("%d cells under %d headings; "+
				"put a layout or a number with commas in double quotes",
				len(record), len(t.header))
		}
		var cells []string
		for _, name := range t.want {
			i := slices.Index(t.header, name)
			if i >= len(record) || record[i] == "" {
				return nil, at, at.Errorf("the %s is missing", name)
			}
			cells = append(cells, record[i])
		}
		return cells, at, nil
	}
}

var pointedThousands = regexp.MustCompile(`^[1-9]\d{0,2}\.\d{3}$`)

func (t *table) number(text string) (float64, error) {
	if t.reader.Comma == ';' && pointedThousands.MatchString(text) {
		return 0, input.Errorf("in %q the point may mark thousands or decimals; write the number without it", text)
	}
	x, err := input.ParseNumber(text)
	if err == nil && x <= 0 {
		return 0, input.Errorf("%s is not a time", text)
	}
	return x, err
}

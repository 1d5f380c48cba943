package layout

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// ParseShape reads the form "11:11".
func ParseShape(text string) (Shape, error) {
	var s Shape
	for part := range strings.SplitSeq(text, ":") {
		n, err := strconv.Atoi(strings.TrimSpace(part))
		if err != nil || n < 0 || n > MaxBits {
			return nil, input.Errorf(
				"bits %q: want 0 to %d bits for each dimension, as in 11:11 for 2048 by 2048", text, MaxBits)
		}
		s = append(s, n)
	}
	if len(s) > MaxDims || s.Bits() > MaxBits {
		return nil, input.Errorf("bits %q: the limits are %d dimensions and %d bits in all", text, MaxDims, MaxBits)
	}
	return s, nil
}

// scientific matches what a spreadsheet makes of a long string of digits.
var scientific = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+?\d+$`)

// ParseDigits reads the forms "1,0,0,1", "[1, 0, 0, 1]" and "1001".
func ParseDigits(text string) (Layout, error) {
	body := strings.Trim(text, "[]() \t\"'")
	if scientific.MatchString(body) {
		return nil, input.Errorf(
			"layout %q has been turned into a number and has lost digits; keep it as text, or write it with commas",
			text)
	}
	fields := strings.FieldsFunc(body, func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })
	if len(fields) == 1 {
		fields = strings.Split(fields[0], "")
	}
	if len(fields) == 0 || len(fields) > MaxBits {
		return nil, input.Errorf("layout %q: want 1 to %d bits", text, MaxBits)
	}
	l := make(Layout, len(fields))
	for i, f := range fields {
		if len(f) != 1 || f[0] < '0' || f[0] >= '0'+MaxDims {
			return nil, input.Errorf("layout %q: %q is not a dimension from 0 to %d", text, f, MaxDims-1)
		}
		l[i] = int(f[0] - '0')
	}
	return l, nil
}

// Parse reads a layout of shape s, given by its digits, by its name, or as a tiling.
func Parse(text string, s Shape) (Tiling, error) {
	text = strings.TrimSpace(text)
	if tilingStart.MatchString(text) {
		return parseTiling(text, len(s))
	}
	l, err := parseInterleaved(text, s)
	return Tiling{Tile: l}, err
}

func parseInterleaved(text string, s Shape) (Layout, error) {
	if text != "" && unicode.IsLetter(rune(text[0])) {
		return byName(text, s)
	}
	l, err := ParseDigits(text)
	if err != nil {
		return nil, err
	}
	if !l.Fits(s) {
		has := l.Shape(max(l.Rank(), len(s)))
		return nil, input.Errorf("layout %q has %v bits, but the arrays need %v", text, has, s)
	}
	return l, nil
}

func byName(text string, s Shape) (Layout, error) {
	var names []string
	for _, n := range named {
		if strings.EqualFold(text, n.name) {
			return n.build(s), nil
		}
		names = append(names, n.name)
	}
	_, err := input.Choose(input.Pos{}, "layout", text, append(names, Rows, columnsWord, paddedWord))
	return nil, err
}

package input

import (
	"errors"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"
)

const (
	// maxVisits bounds the values that are read, since nested aliases can expand exponentially ("billion laughs").
	maxVisits = 100_000
	// mergeVisits is what a merge key counts as. It limits the recursion of a mapping that merges itself to 1,000.
	mergeVisits = 100
)

// A Document reads one YAML file. It keeps the first error, after which every
// value reads as zero, so that a reader need only check Err at the end.
type Document struct {
	file   string
	err    error
	visits int
}

// A Value is a node of a Document, or stands for a key that is missing.
type Value struct {
	doc  *Document
	node *yaml.Node
	// Key is the name under which the value stands.
	Key string
	Pos Pos
}

var (
	yamlLine = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)
	// The library counts lines from 0 in the errors of its parser, and from 1 in the rest.
	fromParser = regexp.MustCompile(`^did not find expected (<|node content|key|'-' indicator|',' or)` +
		`|^found (undefined tag|duplicate %|incompatible YAML)`)
)

// ParseYAML returns the document in text, and its root.
func ParseYAML(file, text string) (*Document, Value) {
	doc := &Document{file: file}
	root := Value{doc: doc, Key: "the file", Pos: Pos{File: file, Line: 1}}
	// The library builds the whole tree first, at some 500 bytes a value. Each value needs a mark, and few have two.
	marks := 0
	for _, mark := range []string{",", ":", "[", "{", "?", "- ", "-\t", "-\n"} {
		marks += strings.Count(text, mark)
	}
	if marks > 3*maxVisits/2 {
		root.Fail("the file has more than %d values", maxVisits)
		return doc, root
	}
	var node, extra yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	err := decoder.Decode(&node)
	hasSecond := err == nil && decoder.Decode(&extra) == nil && extra.Content[0].Tag != "!!null"
	switch {
	case errors.Is(err, io.EOF):
		root.Fail("the file is empty")
	case err != nil:
		cause := err.Error()
		if m := yamlLine.FindStringSubmatch(cause); m != nil {
			if line, err := strconv.Atoi(m[1]); err == nil {
				root.Pos.Line = line
				if fromParser.MatchString(m[2]) {
					root.Pos.Line++
				}
			}
			cause = m[2]
		}
		if strings.Contains(text, "\n\t") {
			cause += " (YAML is indented with spaces, not tabs)"
		}
		root.Fail("not valid YAML: %s", cause)
	case hasSecond:
		root.Pos.Line = extra.Line
		root.Fail("a second YAML document begins here; keep one to a file")
	default:
		root = root.child(root.Key, node.Content[0], node.Content[0])
	}
	return doc, root
}

// Err returns the first error.
func (d *Document) Err() error { return d.err }

// Fail records an error at v, unless there is one already.
func (v Value) Fail(format string, args ...any) { v.keep(v.Pos.Errorf(format, args...)) }

// keep records err, unless there is one already.
func (v Value) keep(err error) {
	if v.doc.err == nil {
		v.doc.err = err
	}
}

func (v Value) child(key string, at, node *yaml.Node) Value {
	c := Value{doc: v.doc, Key: key, Pos: Pos{File: v.doc.file, Line: at.Line}}
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	v.doc.visits++
	if v.doc.visits > maxVisits {
		c.Fail("the file has more than %d values, counting what aliases repeat", maxVisits)
	}
	if node.Tag != "!!null" && v.doc.err == nil {
		c.node = node
	}
	return c
}

// Present reports whether the key is there and not null.
func (v Value) Present() bool { return v.node != nil }

// Entries returns the values of a mapping in order, followed by those that merge keys (<<) bring in.
func (v Value) Entries() []Value {
	if v.node == nil || v.node.Kind != yaml.MappingNode {
		v.Fail("%s must hold keys and values", v.Key)
		return nil
	}
	var own, merged []Value
	seen := map[string]bool{}
	for pair := range slices.Chunk(v.node.Content, 2) {
		c := v.child(strings.TrimSpace(pair[0].Value), pair[0], pair[1])
		switch {
		case pair[0].Tag == "!!merge":
			v.doc.visits += mergeVisits
			for _, m := range c.List() {
				merged = append(merged, m.Entries()...)
			}
		case seen[strings.ToLower(c.Key)]:
			c.Fail("%s is given twice", c.Key)
		default:
			seen[strings.ToLower(c.Key)] = true
			own = append(own, c)
		}
	}
	for _, c := range merged {
		if !seen[strings.ToLower(c.Key)] {
			seen[strings.ToLower(c.Key)] = true
			own = append(own, c)
		}
	}
	return own
}

// A Mapping is the entries of a value.
type Mapping struct {
	of      Value
	entries []Value
}

// Mapping reads v as a mapping. If any keys are listed, it refuses all others.
func (v Value) Mapping(keys ...string) Mapping {
	m := Mapping{v, v.Entries()}
	for _, e := range m.entries {
		if len(keys) > 0 {
			_, err := Choose(e.Pos, "key", e.Key, keys)
			v.keep(err)
		}
	}
	return m
}

// Get returns the value of a key, which may be missing.
func (m Mapping) Get(key string) Value {
	for _, e := range m.entries {
		if strings.EqualFold(e.Key, key) {
			return e
		}
	}
	return Value{doc: m.of.doc, Key: key, Pos: m.of.Pos}
}

// Need returns the value of a key that must be there.
func (m Mapping) Need(key string) Value {
	v := m.Get(key)
	if !v.Present() {
		v.Fail("%s needs a value for %s", m.of.Key, key)
	}
	return v
}

// List returns the items of a sequence. A single value is a list of one.
func (v Value) List() []Value {
	if v.node == nil {
		return nil
	}
	if v.node.Kind != yaml.SequenceNode {
		return []Value{v}
	}
	var items []Value
	for _, n := range v.node.Content {
		items = append(items, v.child(v.Key, n, n))
	}
	return items
}

// Text returns a scalar, or "" if it is missing.
func (v Value) Text() string {
	if v.node == nil {
		return ""
	}
	if v.node.Kind != yaml.ScalarNode {
		v.Fail("%s must be a single value", v.Key)
	}
	return strings.TrimSpace(v.node.Value)
}

// Int returns a whole number from lo to hi.
func (v Value) Int(lo, hi int) int {
	text := v.Text()
	n, err := strconv.Atoi(strings.TrimSuffix(text, ".0"))
	if err != nil || n < lo || n > hi {
		v.Fail("%s is %q; it must be a whole number from %d to %d", v.Key, text, lo, hi)
		return lo
	}
	return n
}

// Range returns the ends of "3-7", or a single number as both ends.
func (v Value) Range(lo, hi int) (from, to int) {
	first, last, isRange := strings.Cut(v.Text(), "-")
	if !isRange {
		return v.Int(lo, hi), v.Int(lo, hi)
	}
	from, errFrom := strconv.Atoi(strings.TrimSpace(first))
	to, errTo := strconv.Atoi(strings.TrimSpace(last))
	if errFrom != nil || errTo != nil || from < lo || from > to || to > hi {
		v.Fail("%s is %q; want a whole number from %d to %d, or a range such as 1-10", v.Key, v.Text(), lo, hi)
		return lo, lo
	}
	return from, to
}

// Float returns a number from lo to hi.
func (v Value) Float(lo, hi float64) float64 {
	x, err := ParseNumber(v.Text())
	if err != nil {
		v.Fail("%s: %v", v.Key, err)
	} else if x < lo || x > hi {
		v.Fail("%s is %v; it must be from %v to %v", v.Key, x, lo, hi)
	}
	return x
}

// Bool returns a truth value, or fallback if it is missing.
func (v Value) Bool(fallback bool) bool {
	switch strings.ToLower(v.Text()) {
	case "":
		return fallback
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
		return false
	}
	v.Fail("%s is %q; it must be true or false", v.Key, v.Text())
	return false
}

// Choice returns the valid name that v holds.
func (v Value) Choice(what string, valid ...string) string {
	name, err := Choose(v.Pos, what, v.Text(), valid)
	v.keep(err)
	return name
}

// thousands matches a number such as 1,024, which means different things in different countries.
var thousands = regexp.MustCompile(`^-?[1-9]\d{0,2},\d{3}$`)

// ParseNumber reads a finite number with a decimal point or a decimal comma.
func ParseNumber(text string) (float64, error) {
	text = strings.TrimSpace(text)
	if thousands.MatchString(text) {
		return 0, Errorf(
			"in %q the comma may mark thousands or decimals; write the number without it, or with a point", text)
	}
	x, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, Errorf("%q is not a number (write it without units or separators of thousands)", text)
	}
	return x, nil
}

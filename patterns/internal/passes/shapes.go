package passes

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/shape"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// ShapeOption starts the input.Error.Unused of a shape that names no array.
const ShapeOption = "--shape "

// A givenShape is one --shape option.
type givenShape struct {
	text, name string
	extents    []int64
}

var extentsOption = regexp.MustCompile(`^[1-9]\d{0,11}([xX×][1-9]\d{0,11})*$`)

func parseShapes(options []string) (list []givenShape, err error) {
	for _, o := range options {
		s := givenShape{text: strings.Join(strings.Fields(o), "")}
		name, extents, _ := strings.Cut(s.text, "=")
		if name == "" || !extentsOption.MatchString(extents) {
			return nil, input.Errorf("--shape %q must have the form NAME=EXTENTS, slowest first, such as a=100x80", o)
		}
		s.name = name
		for field := range strings.FieldsFuncSeq(extents, func(r rune) bool { return r < '0' || r > '9' }) {
			n, _ := strconv.ParseInt(field, 10, 64) // the pattern admits only numbers that fit
			s.extents = append(s.extents, n)
		}
		if slices.ContainsFunc(list, func(other givenShape) bool { return other.name == name }) {
			return nil, input.Errorf("--shape %s is given twice", name)
		}
		list = append(list, s)
	}
	return list, nil
}

func (s givenShape) names(a *nest.Array) bool {
	return s.name == a.Name || a.Path != "" && pathSpellings.Replace(s.name) == pathSpellings.Replace(a.Path)
}

func (r *resolver) describe(a *nest.Array) string {
	var extents []int64
	for _, dim := range a.Dims {
		extents = append(extents, r.evaluated(dim))
	}
	text := cmp.Or(a.Path, a.Name) + "=" + shape.Format(extents)
	if a.Offset != nil {
		text += fmt.Sprintf(" (the pointer is to element %d)", r.evaluated(a.Offset))
	}
	return text
}

// recoverShapes completes the arrays whose declarations do not give all their dimensions, and tells the user.
func (r *resolver) recoverShapes() {
	k := r.kernel
	given, err := parseShapes(r.Shapes)
	if err != nil {
		r.failWith(err)
	}
	var names []string
	var requests []shape.Request
	for _, a := range k.Arrays {
		q := shape.Request{Array: a, Allocated: r.arrays[a].allocated, Declared: r.flatten(a), Guarded: r.region != nil}
		if i := slices.IndexFunc(given, func(s givenShape) bool { return s.names(a) }); i >= 0 {
			q.Given = given[i].extents
		} else if r.region != nil {
			q.Given = r.region.shapeOf(r, a)
		}
		if q.Given != nil || q.Declared != nil || slices.Contains(a.Dims, nil) || len(a.Dims) == 1 && !r.AsDeclared {
			requests = append(requests, q)
		}
		names = append(names, a.Name)
	}
	for _, s := range given {
		if !slices.ContainsFunc(k.Arrays, s.names) {
			cause := fmt.Sprintf("--shape %s: %s has no array of that name, only %s", s.text, k.Name,
				strings.Join(names, ", "))
			r.failWith(&input.Error{Pos: k.Pos, Unused: ShapeOption + s.name, Cause: cause})
		}
	}
	if err := shape.Recover(k, requests); err != nil {
		r.failWith(err)
	}
	for _, small := range r.assumed {
		if k.Assumes != nil {
			small = binary("&&", k.Assumes, small)
		}
		k.Assumes = small
	}
	also := append(r.allocations(), k.Assumes)
	for _, a := range k.Arrays {
		also = append(also, a.Offset)
	}
	k.Sizes = r.usedSizes(also...)
	var found []string
	for _, a := range k.Arrays {
		if a.Flat || a.Pointer {
			found = append(found, r.describe(a))
		}
	}
	if found != nil {
		r.warn(k.Pos, "shapes found: "+strings.Join(found, ", "))
	}
}

// flatten gives an array one subscript, if a pointer may run from one of its rows into the next. It returns the
// dimensions that it had, or nil.
func (r *resolver) flatten(a *nest.Array) (declared []*nest.Expr) {
	if declared = a.Dims; !r.arrays[a].flat || len(declared) == 1 {
		return nil
	}
	length := declared[0]
	for _, dim := range declared[1:] {
		if dim == nil {
			r.fail(a.Pos, "the length of the rows of %s is missing", a.Name)
		}
		if length != nil {
			length = binary("*", length, dim)
		}
		for _, ref := range r.kernel.Refs {
			if ref.Array == a {
				inner := offset(binary("*", signed(ref.Subscripts[0]), signed(dim)), "+", ref.Subscripts[1])
				ref.Subscripts = append([]*nest.Expr{inner}, ref.Subscripts[2:]...)
			}
		}
	}
	a.Dims = []*nest.Expr{length}
	return declared
}

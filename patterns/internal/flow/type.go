package flow

import (
	"errors"
	"fmt"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// TypeKind says what a type is.
type TypeKind int

// The kinds of type.
const (
	Unknown TypeKind = iota // Why
	Number                  // real or complex
	Struct
	Pointer
	Array
	Function
	Void
)

// A Type is that of a variable or an expression. A nest.Type can only describe data.
type Type struct {
	Kind   TypeKind
	Number *nest.Type
	Record *Record
	Elem   *Type // of a pointer or an array; a function's result
	// Length is that of an array, or of the one that a parameter is written as. It is nil if the source gives none.
	Length          *Expr
	Const, Restrict bool
	// Why is the reason for Unknown. For any other kind, it says that exported code cannot have the type.
	Why error
}

// A Record is the definition of a struct.
type Record struct {
	Fields []*Field
	// Why says that the struct cannot be loaded and stored as data. Its fields may still be good.
	Why error
	// Inexact says that exported code would not lay it out as the compiler does.
	Inexact error
	// Pack, if not 0, limits the alignment of the fields.
	Pack int64

	layout *nest.Type
	open   bool
}

// A Field is a member of a struct.
type Field struct {
	Name string
	Type *Type
}

// Numeric returns the type of a number.
func Numeric(t *nest.Type) *Type { return &Type{Kind: Number, Number: t} }

// PointerTo returns the type of a pointer.
func PointerTo(t *Type) *Type { return &Type{Kind: Pointer, Elem: t} }

// IsInteger reports whether t is an integer type.
func (t *Type) IsInteger() bool { return t.Kind == Number && t.Number.IsInteger() }

// IsAddress reports whether t is a pointer, or an array, whose value is one.
func (t *Type) IsAddress() bool { return t.Kind == Pointer || t.Kind == Array }

// IsConst reports whether t, or the elements of an array, cannot be assigned.
func (t *Type) IsConst() bool { return t.Const || t.Kind == Array && t.Elem.IsConst() }

// Rank returns the number of dimensions of an array, and the type of its elements.
func (t *Type) Rank() (rank int, elem *Type) {
	for ; t.Kind == Array; t = t.Elem {
		rank++
	}
	return rank, t
}

// Same reports whether two types are alike, but for qualifiers and the lengths of arrays.
func (t *Type) Same(u *Type) bool {
	switch {
	case t.Kind != u.Kind, t.Kind == Unknown:
		return false
	case t.Kind == Number:
		return t.Number.Class == u.Number.Class && t.Number.Size == u.Number.Size && t.Number.Name == u.Number.Name
	case t.Elem != nil:
		return t.Elem.Same(u.Elem)
	}
	return t.Record == u.Record
}

// maxElemSize is far above any struct that a layout could help, and it keeps offsets small.
const maxElemSize = 1 << 16

// Data returns t as data that a kernel can load and store.
func (t *Type) Data() (*nest.Type, error) {
	switch t.Kind {
	case Number:
		return t.Number, nil
	case Struct:
		return t.Record.data()
	case Array:
		elem, err := t.Elem.Data()
		if err != nil {
			return nil, err
		}
		n, ok := Constant(t.Length)
		if !ok || n < 1 || n > maxElemSize/elem.Size {
			return nil, fmt.Errorf("the length of an array field must be a constant, and the field at most %d bytes",
				maxElemSize)
		}
		return &nest.Type{Class: nest.Vector, Elem: elem, Len: n, Size: n * elem.Size, Align: elem.Align}, nil
	case Pointer:
		return nil, errors.New("an array of structs that hold pointers has no layout; " +
			"give the kernel the arrays that they point to")
	case Unknown:
		return nil, t.Why
	}
	return nil, errors.New("a function or void is used as a value")
}

// data lays a struct out as the System V ABI does: each field at the next multiple of its alignment.
func (r *Record) data() (*nest.Type, error) {
	switch {
	case r.layout != nil, r.Why != nil:
		return r.layout, r.Why
	case r.open:
		return nil, errors.New("a struct cannot contain itself")
	}
	r.open = true
	defer func() { r.open = false }()
	roundUp := func(n, to int64) int64 { return (n + to - 1) / to * to }
	t := &nest.Type{Class: nest.Struct, Align: 1}
	for _, member := range r.Fields {
		data, err := member.Type.Data()
		if err != nil {
			return nil, err
		}
		align := data.Align
		if r.Pack > 0 {
			align = min(align, r.Pack)
		}
		f := &nest.Field{Name: member.Name, Type: data, Offset: roundUp(t.Size, align)}
		t.Size, t.Align, t.Fields = f.Offset+data.Size, max(t.Align, align), append(t.Fields, f)
	}
	t.Size = roundUp(t.Size, t.Align)
	if t.Size == 0 || t.Size > maxElemSize {
		return nil, fmt.Errorf("a struct must have 1 to %d bytes", maxElemSize)
	}
	r.layout = t
	return t, nil
}

// PointerSize is that of LP64, in bytes.
const PointerSize = 8

// Size returns the bytes in a type, if that is a constant.
func (t *Type) Size() (bytes int64, ok bool) {
	switch t.Kind {
	case Pointer:
		return PointerSize, true
	case Array:
		n, hasLength := Constant(t.Length)
		elem, hasSize := t.Elem.Size()
		return n * elem, hasLength && hasSize
	}
	data, err := t.Data()
	if err != nil {
		return 0, false
	}
	return data.Size, true
}

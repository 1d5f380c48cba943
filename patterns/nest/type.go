package nest

// Class is the broad kind of a type.
type Class int

// The classes of type.
const (
	Signed Class = iota
	Unsigned
	Floating
	Struct
	Vector // an array inside a struct
)

// A Type is a C number, struct or array field. Sizes and alignments are in bytes, as on 64-bit Linux (LP64).
type Type struct {
	Class       Class
	Size, Align int64
	Fields      []*Field // of a struct
	Elem        *Type    // of a vector
	Len         int64
	// Name is set for the integer types that class and size do not identify: "_Bool", "char", "enum", "long" and
	// "unsigned long".
	Name string
}

// A Field is a member of a struct, at Offset bytes from its start.
type Field struct {
	Name   string
	Type   *Type
	Offset int64
}

// Number returns an integer or floating type of the given size in bytes.
func Number(class Class, size int64) *Type {
	return &Type{Class: class, Size: size, Align: size}
}

// IsInteger reports whether t is signed or unsigned.
func (t *Type) IsInteger() bool { return t.Class <= Unsigned }

// IsNumber reports whether arithmetic applies to t.
func (t *Type) IsNumber() bool { return t.Class <= Floating }

// IsBool reports whether t is _Bool, to which every value but zero converts as 1.
func (t *Type) IsBool() bool { return t.Name == "_Bool" }

const complexName = "complex"

// ComplexOf returns the type of complex numbers. It is a struct of two reals, which has the same layout.
func ComplexOf(part *Type) *Type {
	return &Type{
		Class: Struct, Name: complexName, Size: 2 * part.Size, Align: part.Align,
		Fields: []*Field{{Name: "re", Type: part}, {Name: "im", Type: part, Offset: part.Size}},
	}
}

// IsComplex reports whether t is from ComplexOf.
func (t *Type) IsComplex() bool { return t.Name == complexName }

// CName returns how C spells a number type.
func (t *Type) CName() string {
	name := map[int64]string{1: "char", 2: "short", 4: "int", 8: "long long"}[t.Size]
	switch {
	case t.IsBool():
		return t.Name
	case t.Class == Floating && t.Size == 4:
		return "float"
	case t.Class == Floating:
		return "double"
	case t.Class == Unsigned:
		return "unsigned " + name
	case t.Size == 1:
		return "signed char" // plain char is unsigned on some machines
	}
	return name
}

// SourceName returns the very type that the source declares, where CName gives one with the same values.
func (t *Type) SourceName() string {
	if t.Name != "" && t.Name != "enum" {
		return t.Name
	}
	return t.CName()
}

// Common returns the type that C's usual arithmetic conversions give.
func Common(a, b *Type) *Type {
	switch {
	case a.Class == Floating && (b.Class != Floating || a.Size >= b.Size):
		return a
	case b.Class == Floating:
		return b
	case max(a.Size, b.Size) < 4:
		return Number(Signed, 4) // integer promotion
	case a.Size > b.Size, a.Size == b.Size && a.Class == Unsigned:
		return a
	}
	return b
}

// Field returns the field of a struct with that name, or nil.
func (t *Type) Field(name string) *Field {
	for _, f := range t.Fields {
		if f.Name == name {
			return f
		}
	}
	return nil
}

// Numbers calls visit for each number inside t, with its offset.
func (t *Type) Numbers(offset int64, visit func(offset int64, number *Type)) {
	if t.IsNumber() {
		visit(offset, t)
	}
	for _, f := range t.Fields {
		f.Type.Numbers(offset+f.Offset, visit)
	}
	for i := range t.Len {
		t.Elem.Numbers(offset+i*t.Elem.Size, visit)
	}
}

package codegen

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// reserved holds the keywords of the four languages, and the library and intrinsic names that generated code uses.
var reserved = strings.Fields(`
	alignas alignof and and_eq asm auto bitand bitor bool break case catch char class compl concept const consteval
	constexpr constinit const_cast continue co_await co_return co_yield decltype default delete do double dynamic_cast
	else enum explicit export extern false float for friend goto if inline int long mutable namespace new noexcept not
	not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires restrict return short
	signed sizeof static static_assert static_cast struct switch template this thread_local throw true try typedef
	typeid typename typeof union unsigned using virtual void volatile while xor xor_eq std linux unix errno main
	infinity nan null eof bufsiz stdin stdout stderr isnan isinf isfinite signbit offsetof
	chan defer fallthrough func go import interface map package range select type var nil len math unsafe init
	int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64 real32 real64 real merge mod iand ior ieor
	shiftl shifta ishft abs max min sign aint anint
	sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos atan sinh cosh tanh erf erfc fabs floor ceil
	ceiling round trunc rint pow atan2 fmin fmax fmod hypot copysign fma llabs`)

var (
	notAlphanumeric = regexp.MustCompile(`[^A-Za-z0-9]+`)
	// macroLike matches names that could clash with a header's macros and types, or with the generated code's own.
	macroLike = regexp.MustCompile(`^[A-Z][A-Z0-9]*_[A-Z0-9_]{2,}$|_t$|^(?i:bl_)`)
)

// identifier reduces any text to a short identifier that starts with a letter.
func identifier(text string) string {
	const longest = 20 // so that three of these fit in a Fortran name, which has at most 63 characters
	w := strings.Trim(notAlphanumeric.ReplaceAllString(text, "_"), "_")
	if w == "" || w[0] <= '9' { // digits sort before letters
		w = "k" + w
	}
	return strings.TrimRight(w[:min(len(w), longest)], "_")
}

// localReserved holds more names that generated code uses. They only keep variables from having them: an array of such
// a name still gives it to its functions.
var localReserved = strings.Fields("malloc free transfer ibset reshape c_float c_double c_loc c_intptr_t uintptr")

// names maps the user's identifiers to spellings that are safe in all four languages (name mangling). They differ
// even when case is ignored, as Fortran needs. The generated code's own identifiers start with bl_, or with prefix.
type names struct {
	prefix  string
	taken   map[string]bool        // in the present scope, in lower case
	labels  map[*nest.Array]string // as part of the names of an array's functions
	arrays  map[*nest.Array]string
	vars    map[*nest.Var]string
	fields  map[*nest.Field]string
	structs []*nest.Type
}

// prefixOf returns the prefix that a name gives.
func prefixOf(name string) string { return claim(name, map[string]bool{}) }

func newNames(k *nest.Kernel, prefix string) *names {
	n := &names{
		prefix: prefix, taken: map[string]bool{}, labels: map[*nest.Array]string{}, arrays: map[*nest.Array]string{},
		vars: map[*nest.Var]string{}, fields: map[*nest.Field]string{}, structs: structsOf(k),
	}
	for _, a := range k.Arrays {
		n.labels[a] = claim(avoiding(prefixOf(k.Name), a.Name), n.taken)
	}
	for _, a := range k.Arrays {
		delete(n.taken, strings.ToLower(n.labels[a]))
		n.arrays[a] = n.claim(a.Name)
	}
	for _, v := range slices.Concat(k.Sizes, k.Scalars) {
		n.vars[v] = n.claim(v.Name)
	}
	for _, t := range n.structs {
		taken := map[string]bool{}
		for _, f := range t.Fields {
			n.fields[f] = claim(f.Name, taken)
		}
	}
	return n
}

// avoiding changes a name that could clash with one that starts with prefix.
func avoiding(prefix, name string) string {
	if strings.HasPrefix(strings.ToLower(identifier(name)), strings.ToLower(prefix)+"_") {
		return "v" + name
	}
	return name
}

func (n *names) claim(name string) string {
	if slices.Contains(localReserved, strings.ToLower(name)) {
		name = "v" + name
	}
	return claim(avoiding(n.prefix, name), n.taken)
}

// scoped runs write, and then frees the names that it has claimed.
func (n *names) scoped(write func()) {
	outer := n.taken
	n.taken = maps.Clone(outer)
	write()
	n.taken = outer
}

// claim returns a spelling of name that is neither reserved nor taken, and takes it.
func claim(name string, taken map[string]bool) string {
	base := identifier(name)
	lower := strings.ToLower(base)
	double := strings.TrimSuffix(lower, "f") // sqrtf is reserved because sqrt is
	if slices.Contains(reserved, lower) || slices.Contains(reserved, double) || macroLike.MatchString(base) {
		base = "v" + base + "0"
	}
	name = base
	for i := 2; taken[strings.ToLower(name)]; i++ {
		name = fmt.Sprint(base, i)
	}
	taken[strings.ToLower(name)] = true
	return name
}

func (n *names) structName(t *nest.Type) string {
	return fmt.Sprintf("%s_struct%d", n.prefix, slices.Index(n.structs, t)+1)
}

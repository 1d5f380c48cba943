// Package driver writes the C programs whose times a user cares about: their own source text, that text with a small
// edit, and exported code. Each is one translation unit that defines bl_drive, and is linked with a timing harness.
package driver

import (
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// Interface declares what the harness gives a program. Arrays, sizes and scalars go by their indices in the kernel.
const Interface = `void bl_drive(void);
void *bl_array(int array);            /* allocates an array */
void bl_bind(int array, void *start); /* names an array that the program declares itself */
int bl_next(void);                    /* ends one timed call, and says whether another begins */
void bl_result(int scalar, double value);
void bl_clear(void *start, unsigned long bytes);
void bl_escape(const void *start);    /* keeps the compiler from dropping what is stored there */
extern long long bl_sizes[];
/* A slice is some iterations of one outermost loop: its number, the first iteration, and the count. The bounds say the
 * same as a start and an end for each such loop. */
extern long long bl_slice[], bl_bounds[];
extern double bl_real;
extern int bl_integer;
`

// inputValue spells the value of an input scalar that is a number. The compiler cannot see it, and so cannot fold it.
func inputValue(v *nest.Var) string {
	if v.Type.Class == nest.Floating {
		return "bl_real"
	}
	return "bl_integer"
}

// OuterLoops lists the loops that a sliced program takes the bounds of. Loop n runs from bl_bounds[2n], and stops
// before bl_bounds[2n+1].
func OuterLoops(k *nest.Kernel) (loops []*nest.Loop) {
	for l := range nest.Loops(k.Body) {
		if l.Counter.Index == 0 {
			loops = append(loops, l)
		}
	}
	return loops
}

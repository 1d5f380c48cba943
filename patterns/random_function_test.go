//go:build long

package patterns_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A functionWriter writes a random function with all that may stand around loops. In its texts, @ is a suffix that
// keeps the names of several files apart.
type functionWriter struct {
	*rand.Rand
	elem, style string
	hasResult   bool
	depth       int // of time loops
	labels      int
}

func (w *functionWriter) pick(choices ...string) string { return choices[w.IntN(len(choices))] }

func (w *functionWriter) maybe(oneIn int, text string) string {
	if w.IntN(oneIn) > 0 {
		return ""
	}
	return text
}

// element names one of a and c, which have n + 2 rows of m + 2, or of b, which has them the other way round.
func (w *functionWriter) element(array, i, j string) string {
	length := "m"
	if array == "b" {
		i, j, length = j, i, "n"
	}
	switch {
	case array == "table@":
		return fmt.Sprintf("table@[%s][%s]", i, j)
	case array == "cells":
		return fmt.Sprintf("cells[(%s) * (m + 2) + %s].%s", i, j, w.pick("u", "v[0]", "v[1]"))
	case w.style == "rows", w.style == "vla", array == "scratch":
		return fmt.Sprintf("%s[%s][%s]", array, i, j)
	case w.style == "struct":
		return fmt.Sprintf("g->%s[(%s) * (g->%s + 2) + %s]", array, i, length, j)
	}
	return fmt.Sprintf(w.pick("%s[(%s) * (%s + 2) + %s]", "AT@(%s, %s, %s, %s)", "*(%s + (%s) * (%s + 2) + %s)"),
		array, i, length, j)
}

func (w *functionWriter) anyElement() string {
	i := w.pick("i", "i", "i", "i + 1", "i + 2", "n - i", "0", "i / 2", "i + HALO@")
	j := w.pick("j", "j", "j", "j + 1", "j + 2", "m - j", "1", "(j + 1) % (m + 1)", "j + shift@")
	return w.element(w.pick("a", "a", "a", "b", "b", "b", "c", "c", "table@", "cells"), i, j)
}

func (w *functionWriter) value(depth int) string {
	if depth == 0 {
		return w.pick(w.anyElement(), w.anyElement(), w.anyElement(), "s", "*scale", "level@", "settings@.gain", "3",
			"i",
			"(optional ? optional[j] : 1)", "WEIGHT@", "weights@[j % 3]", "limit", "second@")
	}
	a, b := w.value(depth-1), w.value(w.IntN(depth))
	return fmt.Sprintf(w.pick("(%s + %s)", "(%s + %s)", "(%s - %s)", "(%s * 3 / 4 + %s / 2)", "MIN@(%s, %s)",
		"mean@(%s, %s)",
		"(real@)fmax(%s, %s)", "(j > 1 ? %s : %s)"), a, b)
}

func (w *functionWriter) condition() string {
	return w.pick("i > j", "i != j", "j == 0 || i == n - 1", "(i + j) % 2", "optional", "limit > 1",
		w.anyElement()+" > 1",
		"j > 0 && "+w.anyElement()+" < 2", "flag", "!(i < 2)", "i + 2 * j < n", "s > 4")
}

func (w *functionWriter) inner(depth int) string {
	store := func() string { return w.anyElement() + w.pick(" = ", " = ", " += ") + w.value(w.IntN(3)) + ";" }
	switch kind := w.IntN(40); {
	case kind < 5 && depth > 0:
		return fmt.Sprintf("if (%s) { %s }%s", w.condition(), w.inner(depth-1), w.maybe(2, " else "+store()))
	case kind < 8:
		return w.pick("s", "s", "*out", "level@", "settings@.total") + w.pick(" += ", " = ") + w.value(1) + ";"
	case kind < 10:
		return fmt.Sprintf("{ real@ x = %s; %s = x + x; }", w.value(1), w.anyElement())
	case kind == 10:
		return "if (" + w.condition() + ") continue;"
	case kind == 11:
		return fmt.Sprintf("for (int k = 0; k < %s; k++) %s += %s;", w.pick("n", "i", "3"), w.element("c", "i", "j"),
			w.element("b", "k", "j"))
	case kind == 12:
		return fmt.Sprintf("bump@(&%s, %s);", w.anyElement(), w.value(0))
	case kind == 13:
		return w.pick("count++;", "last = i + j;", "calls@++;")
	case kind == 14 && w.IntN(3) == 0:
		return w.pick("if (s > 90) "+w.leave(), "if (i == j) second_order@(i);", "if (j > i) break;")
	}
	return store()
}

func (w *functionWriter) loop(counter, size, outer string) string {
	declare := w.pick("int ", "int ", "int ", "long ", "")
	return strings.NewReplacer("D ", declare, "I", counter, "N", size, "O", outer).Replace(w.pick(
		"for (D I = 0; I < N; I++)", "for (D I = 0; I < N; I++)", "for (D I = 0; I < N; I++)",
		"for (D I = 1; I < N; ++I)",
		"for (D I = N - 1; I >= 0; I--)", "for (D I = 0; I <= N - 1; I += 2)", "for (D I = O; I < N; I++)",
		"for (D I = 0; I < N && I <= O; I++)", "for (D I = O & 1; I < N; I += step)", "EACH@(I, N)",
		"for (unsigned I = 0; (int)I < N; I++)"))
}

func (w *functionWriter) nest() string {
	body := w.inner(2)
	for w.IntN(3) == 0 {
		body += "\n            " + w.inner(1)
	}
	outer, inner := w.loop("i", "n", "flag"), w.loop("j", "m", "i")
	if w.IntN(3) == 0 {
		outer, inner = w.loop("j", "m", "flag"), w.loop("i", "n", "j")
	}
	if w.IntN(5) == 0 {
		return w.walk()
	}
	if w.IntN(12) == 0 {
		return fmt.Sprintf("{ real@ scratch[20][20];\n    EACH@(i, n) EACH@(j, m) scratch[i][j] = %s;\n"+
			"    EACH@(j, m) EACH@(i, n) %s = scratch[n - 1 - i][j]; }", w.value(1), w.anyElement())
	}
	return fmt.Sprintf("%s\n        %s {\n            %s\n        }", outer, inner, body)
}

// walk writes loops that step pointers and integers through the arrays, and then looks where they have ended.
func (w *functionWriter) walk() string {
	start := func(array string) string { return "&" + w.element(array, "0", "0") }
	step := func() string {
		return w.maybe(3, w.pick("p++;", "q++;", "at++;", "p += 2;", "at += 2;", "at = i;", "p = q;",
			"q = "+start("b")+" + i;",
			"if (flag) p++;", "if (i & 1) q++;", "slot = 1 - slot;", "{ real@ *old = p; p = q; q = old; }",
			"last = at;"))
	}
	element := func() string {
		return w.pick("*p++", "*p++", "*q++", "p[j]", "q[j]", "p[at++]", "q[at]", "*p", "*++q", "p[slot]",
			w.anyElement())
	}
	body := "real@ x = " + w.pick("q[j]", "i", "at", "slot", element()) + "; " + element() + w.pick(" = 1 + ", " += ") +
		"x; " + step()
	inner := w.pick("for (int j = 0; j < m; j++) { %s }", "for (int j = 0; j < m; j++) { %s }",
		"for (int j = m - 1; j > 0; j -= 2) { %s }", "for (int j = 0; j < m; j++, q++) { %s }",
		"for (int j = 0; j < m && j < i; j++) { %s }", "j = 0; while (j < m) { %s j++; }",
		"j = 0; do { %s } while (++j < m);",
		"for (int j = 0; j < m; j++) for (int k = 0; k < 1 + flag; k++) { %s }",
		"if (i != 2) for (j = 0; j < m; j++) { %s }")
	return fmt.Sprintf("{ real@ *p = %s, *q = %s; int at = 0, slot = 0;\n    for (int i = 0; i < n; i++) { %s %s %s "+
		"}\n    %s }",
		start("c"), start("a"), step(), fmt.Sprintf(inner, body), step(),
		w.pick("", "", "count += at + slot;", "if (n > 1 && m > 1) s = *p;",
			`printf(" %d", (int)(q - `+start("a")+"));"))
}

func (w *functionWriter) leave() string {
	if w.hasResult {
		return "return " + w.pick("s", "-1", "count") + ";"
	}
	return "return;"
}

func (w *functionWriter) statement() string {
	first := w.element("a", "0", "0")
	switch kind := w.IntN(20); {
	case kind < 6:
		return w.nest()
	case kind < 8 && w.depth == 0:
		w.depth++
		defer func() { w.depth-- }()
		swap := "{ __typeof__(a) old = a; a = c; c = old; }"
		if w.style == "struct" {
			swap = "{ real@ *old = g->a; g->a = g->c; g->c = old; }"
		}
		return fmt.Sprintf("for (int t = 0; t < %s; t++) {\n    %s\n    %s\n    %s\n    }", w.pick("3", "step", "2"),
			w.nest(),
			w.statement(), w.maybe(2, swap))
	case kind == 8:
		return "if (" + w.pick("flag", "n > m", "s > 2", "optional") + ")\n    " + w.nest() +
			w.maybe(2, "\n    else count--;")
	case kind == 9:
		w.labels++
		return fmt.Sprintf("if (n == 4) goto past%d;\n    %s\n    past%[1]d: count++;", w.labels, w.nest())
	}
	return w.pick(
		`printf(" %d %d %g", count, last, (double)s);`, `printf(" %d %d", i, j);`, "second_order@(n);",
		"if ("+w.pick("!optional", "n < 2", "m == 1", first+" > 3")+") "+w.leave(),
		"touch@(&"+first+");", "touch@(&s);", "level@ = "+first+";", "s = *scale + 1;", "shift@ = !shift@;",
		"if (n > 3) n--;", "switch (m) { case 1: s = 2; break; default: count += 2; }",
		"{ static int seen = 3; count += seen++; }",
		"settings@.gain += 1;", "if (!optional) optional = weights@ + 3;", "*out = s;", "limit = 2;", "flag = !flag;",
		first+" = s;", "\n#ifdef NEVER@\n    s = 0;\n#endif", "/* a comment */")
}

const functionPrelude = `int printf(const char *, ...);
typedef ELEM real@;
#define HALO@ 1
#define WEIGHT@ (real@)2
#define AT@(x, i, length, j) x[(i) * (length + 2) + j]
#define MIN@(x, y) ((x) < (y) ? (x) : (y))
#define EACH@(x, count) for (int x = 0; x < (count); x++)
struct grid@ { int n, m; real@ *a, *b, *c; };
struct cell@ { real@ u, v[2]; };
static real@ table@[20][20];
static const real@ weights@[24] = {1, 2, 4};
static struct { real@ gain, total; } settings@ = {2, 0};
real@ level@ = 1, second@ = 5;
int shift@, calls@;
void second_order@(int);
void touch@(real@ *);
static real@ mean@(real@ x, real@ y) { return (x + y) / 2; }
static inline void bump@(real@ *x, real@ by) { *x += by; }
`

const functionCaller = `
void second_order@(int x) { printf(" s%d", x), second@ += 1; }
void touch@(real@ *x) { *x += 1; }
static real@ **rows@(real@ *block, int count, int length, real@ **table) {
    for (int i = 0; i < count; i++)
        table[i] = mode == AT_START ? new_ELEM(length) : block + (mode == SHARED_ROW && i == 2 ? 1 : i) * length;
    return table;
}
static void call@(int n, int m) {
    const int count = (n + 2) * (m + 2);
    real@ *a = new_ELEM(count), *b = new_ELEM(count), *c = new_ELEM(count + (mode == SHIFTED)), *tables[3][20];
    real@ *optional = mode == NO_OPTIONAL ? 0 : new_ELEM(m), *scale = new_ELEM(1), *out = new_ELEM(1);
    struct cell@ *cells = (struct cell@ *)new_ELEM(3 * count);
    if (mode == SAME) b = a;
    if (mode == SHIFTED) a = c + 1;
    if (mode == SCALAR_INSIDE) scale = n % 2 ? a + 1 : &level@, out = m % 2 ? c + 1 : scale;
    struct grid@ g = {n, m, a, b, c};
    level@ = 1, second@ = 5, shift@ = calls@ = 0, settings@.gain = 2, settings@.total = 0;
    for (int i = 0; i < 400; i++) table@[i / 20][i % 20] = i % 5;
    RESULT(KERNEL(f@)(n, m, ARRAYS, cells, optional, scale, out, n % 3 == 2, 1 + m % 2, (n + m) % 4));
    note(table@, sizeof table@), note(&settings@, sizeof settings@), note(&level@, sizeof level@);
    printf(" %d %d", calls@, g.a == a);
}
`

// randomFunction returns a file with the function fID, and the text of callID, which testdata/functions.h runs.
func randomFunction(id int, random *rand.Rand) (file, caller string) {
	w := &functionWriter{Rand: random, hasResult: random.IntN(2) == 0}
	w.elem, w.style = w.pick("double", "double", "float", "unsigned"), w.pick("flat", "flat", "vla", "rows", "struct")
	arrays := map[string][2]string{
		"flat":   {"real@ *a, real@ *b, real@ *c", "a, b, c"},
		"vla":    {"real@ a[n + 2][m + 2], real@ b[][n + 2], real@ (*c)[m + 2]", "(void *)a, (void *)b, (void *)c"},
		"struct": {"struct grid@ *g", "&g"},
		"rows": {"real@ **a, real@ **b, real@ **c",
			"rows@(a, n + 2, m + 2, tables[0]), rows@(b, m + 2, n + 2, tables[1]), rows@(c, n + 2, m + 2, tables[2])"},
	}[w.style]
	body, result, notes := "", "void", ""
	for range w.IntN(3) {
		body += "    " + w.statement() + "\n"
	}
	body += "    " + w.nest() + "\n"
	for range w.IntN(4) {
		body += "    " + w.statement() + "\n"
	}
	if w.hasResult {
		body, result, notes = body+"    return "+w.pick("s", "s + count", "last", "i + j")+";\n", "double",
			"note_number"
	}
	file = fmt.Sprintf("%s%s f@(int n, int m, %s, struct cell@ *cells, const real@ *optional, const real@ *scale,\n"+
		"        real@ *out, int flag, int step, real@ limit) {\n    int i = 0, j = 0, count = 0, last = -1;\n"+
		"    real@ s = 1;\n%s}\n", functionPrelude, result, arrays[0], body)
	file += "void example@(void) { f@(9, 7, " + strings.Repeat("0, ", strings.Count(arrays[0], ",")) +
		"0, 0, 0, 0, 0, 1, 2, 1); }\n"
	if strings.Contains(body, "fmax") {
		file = "#include <math.h>\n" + file
	}
	spell := strings.NewReplacer("ELEM", w.elem, "ARRAYS", arrays[1], "RESULT", notes)
	suffix := strings.NewReplacer("@", fmt.Sprint("_", id))
	return suffix.Replace(spell.Replace(file)), suffix.Replace(spell.Replace(functionCaller))
}

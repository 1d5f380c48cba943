package c

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// The marks that stand for pragmas in the kernels of runs which were saved without a listing.
var (
	savedScop      = regexp.MustCompile(`\b__scop_(begin|end)\s*;`)
	savedDirective = regexp.MustCompile(`\bswitch\s*\(\s*__omp_directive\s*\(\s*("(?:\\.|[^"\\])*")\s*\)\s*\)`)
)

// convertSaved makes a listing of such a kernel. Its text has no system headers in it, and C++ without its std::.
func convertSaved(name, text string) string {
	text = savedScop.ReplaceAllStringFunc(text, func(mark string) string {
		return "\n#pragma " + map[bool]string{true: "end"}[strings.Contains(mark, "end")] + "scop\n"
	})
	text = savedDirective.ReplaceAllStringFunc(text, func(mark string) string {
		directive, _ := strconv.Unquote(savedDirective.FindStringSubmatch(mark)[1]) // the pattern admits only strings
		return "\n#pragma omp " + strings.TrimSpace(directive) + "\n"
	})
	language, head := "c", ""
	if strings.Contains(text, "#pragma bitloom cplusplus") {
		language, head = "c++", `#pragma bitloom includes "<cmath>" "<algorithm>"`+"\nusing namespace std;\n"
		text = regexp.MustCompile(`\b_Bool\b`).ReplaceAllString(text, "bool")
	}
	if strings.Contains(text, "_Complex") && !regexp.MustCompile(`\b(int|long|float|double)\s+I\b`).MatchString(text) {
		text = regexp.MustCompile(`\b(I|_Complex_I)\b`).ReplaceAllString(text, "(1.0iF)")
		text = regexp.MustCompile(`\bCMPLXF?\b`).ReplaceAllString(text, "__builtin_complex")
	}
	if !strings.Contains(text, "#pragma bitloom modern") {
		head += "#pragma bitloom declared\n"
	}
	return fmt.Sprintf("#pragma bitloom source %q %q\n%s# 1 %[1]q\n%[4]s", name, language, head, text)
}

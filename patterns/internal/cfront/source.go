package cfront

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing/fstest"

	"github.com/bitloom-hpc/bitloom/core/input"
)

const (
	// systemDir is searched last for <headers>, and holds an empty file of any name.
	systemDir = "<system>"
	// A pragma leaves no trace in the syntax tree, so these statements stand in.
	scopBegin = "__scop_begin"
	scopEnd   = "__scop_end"
	// maxIncludes also ends a header that includes itself.
	maxIncludes = 500
)

var (
	scopPragma  = regexp.MustCompile(`(?m)^[ \t]*#[ \t]*pragma[ \t]+(end)?scop\b`)
	includeLine = regexp.MustCompile(`(?m)^[ \t]*#[ \t]*include`)
)

// includePragma precedes each header's text, so that inclusions can be counted.
const includePragma = "bitloom_include"

// lineEnds closes a source. The library never gets out of a quote that is open
// at the very end, and backslashes can swallow two line ends.
const lineEnds = "\n\n\n"

func markRegions(text string) string {
	text = scopPragma.ReplaceAllStringFunc(text, func(line string) string {
		if strings.HasSuffix(line, "endscop") {
			return scopEnd + ";"
		}
		return scopBegin + ";"
	})
	return text + lineEnds
}

// headers is the file system that the preprocessor sees.
type headers struct {
	disk  bool
	texts []string
	err   error
}

// Open implements fs.FS.
func (h *headers) Open(name string) (fs.File, error) {
	text := ""
	if !strings.HasPrefix(name, systemDir+"/") {
		if !h.disk {
			return nil, fs.ErrNotExist
		}
		if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() {
			return nil, fs.ErrNotExist
		}
		var err error
		if text, err = input.ReadText(name); err != nil {
			h.err = err
			return nil, err
		}
		h.texts = append(h.texts, text)
		if includeLine.MatchString(text) {
			text = "#pragma " + includePragma + "\n#line 1\n" + text
		}
	}
	base := path.Base(name)
	return fstest.MapFS{base: {Data: []byte(markRegions(text))}}.Open(base)
}

// What the empty system headers would have provided.
const (
	standardMacros = `
#define __STDC__ 1
#define __STDC_VERSION__ 201112L
#define NULL 0
#define true 1
#define false 0
#define bool _Bool
#define assert(x)
#define M_PI 3.14159265358979323846
#define M_E 2.7182818284590452354
#define FLT_MAX 3.40282347e+38f
#define FLT_MIN 1.17549435e-38f
#define FLT_EPSILON 1.19209290e-7f
#define DBL_MAX 1.7976931348623157e+308
#define DBL_MIN 2.2250738585072014e-308
#define DBL_EPSILON 2.2204460492503131e-16
#define INT_MAX 2147483647
#define INT_MIN (-2147483647 - 1)
`
	standardTypes = `
int __predefined_declarator;
typedef unsigned long size_t, uintptr_t, uint64_t;
typedef long ssize_t, ptrdiff_t, intptr_t, int64_t, time_t, clock_t;
typedef int int32_t; typedef unsigned uint32_t;
typedef short int16_t; typedef unsigned short uint16_t;
typedef signed char int8_t; typedef unsigned char uint8_t;
typedef struct __file FILE;
`
)

package c

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/aymanbagabas/go-udiff"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// A splicer changes the text of a file at its tokens, and keeps every other byte.
type splicer struct {
	text    string
	raw     tokens
	newline string
	edits   []udiff.Edit
}

func newSplicer(text string) *splicer {
	s := &splicer{text: text, raw: scan(text, nil), newline: "\n"}
	if i := strings.IndexAny(text, "\r\n"); i >= 0 && text[i] == '\r' {
		s.newline = text[i : i+1+strings.Count(text[i+1:min(i+2, len(text))], "\n")]
	}
	return s
}

func (s *splicer) replace(start, end int, text string) {
	s.edits = append(s.edits, udiff.Edit{Start: start, End: end, New: strings.ReplaceAll(text, "\n", s.newline)})
}

// indent returns the white space that starts the line of a token, and reports whether nothing else precedes it.
func (s *splicer) indent(at int) (space string, startsLine bool) {
	before := s.text[:s.raw[at].start]
	line := before[strings.LastIndexAny(before, "\r\n")+1:]
	rest := strings.TrimLeft(strings.TrimPrefix(line, "\ufeff"), " \t")
	return strings.TrimPrefix(line[:len(line)-len(rest)], "\ufeff"), rest == ""
}

// lineBefore puts text on a line of its own before a token.
func (s *splicer) lineBefore(at int, indent, text string) {
	start := s.raw[at].start
	if own, startsLine := s.indent(at); startsLine {
		s.replace(start-len(own), start-len(own), indent+text+"\n")
	} else {
		s.replace(start, start, "\n"+indent+text+"\n"+own)
	}
}

// guard puts the statements of a region under the condition that its call has done nothing.
func (s *splicer) guard(c *Call, name, comment string) {
	first := c.raw.First
	for s.raw[first].kind == directive && first < c.raw.Last {
		first++
	}
	indent, _ := s.indent(first)
	open, end := "if (!"+name+"("+strings.Join(c.Names, ", ")+")) {", "}"
	if c.IsBody { // or an else would find the wrong if
		open, end = "{ "+open, "} }"
	}
	if c.reopened != nil {
		s.lineBefore(c.raw.First, "", "#endif\n"+indent+open+comment+"\n#"+c.reopened.text)
	} else {
		s.lineBefore(c.raw.First, indent, open+comment)
	}
	after, next := s.raw[c.raw.Last].end, s.raw[c.raw.Last+1].start
	// A comment on the same line stays there.
	gap := &scanner{text: s.text[:next], at: after}
	if gap.space(); gap.at < next {
		s.replace(gap.at, gap.at, "\n"+indent+end)
	} else {
		s.replace(after, after, "\n"+indent+end)
	}
}

func (s *splicer) result() string {
	text, _ := udiff.Apply(s.text, s.edits) // they do not overlap
	return text
}

// A Patch is a unified diff, for patch -p1 or git apply in the current folder.
type Patch struct {
	edit   *Edit
	path   string // of the source, from the current folder
	Header string // and of the new file
}

// RegionSuffix follows the prefix in the names of a patch's regions and of its header.
const RegionSuffix = "_region"

func headerOf(prefix string) string { return prefix + RegionSuffix + "s.h" }

// FreePrefix adds a number to a prefix if an earlier patch, of an overload or of another file, has taken it.
func (e *Edit) FreePrefix(wanted string) string {
	for prefix, n := wanted, 2; ; prefix, n = fmt.Sprint(wanted, n), n+1 {
		source, _ := filepath.EvalSymlinks(e.place.file.name) // Patch reports a file that is not there
		_, err := os.Lstat(filepath.Join(filepath.Dir(source), headerOf(prefix)))
		if err != nil && !slices.Contains(e.source.Macros(), prefix+RegionSuffix+"_1") {
			return prefix
		}
	}
}

// Patch finds the files that a patch with that prefix would change.
func (e *Edit) Patch(prefix string) (*Patch, error) {
	at := input.Pos{File: e.place.file.name}
	text, err := input.ReadText(at.File)
	if err != nil || text != e.place.file.text {
		return nil, at.Errorf("this is not the file that the kernel was read from; a patch needs that, as it was " +
			"then and by the same path")
	}
	source, errSource := filepath.EvalSymlinks(absolute(at.File))
	here, errHere := filepath.EvalSymlinks(absolute("."))
	path, errPath := filepath.Rel(here, source)
	if cmp.Or(errSource, errHere, errPath) != nil || !filepath.IsLocal(path) {
		return nil, at.Errorf("a patch applies in the current folder, and this file is outside it; run bitloom in %s",
			filepath.Dir(source))
	}
	return &Patch{edit: e, path: path, Header: filepath.Join(filepath.Dir(path), headerOf(prefix))}, nil
}

// Diff returns the patch, which calls the regions by those names. code is the header's.
func (p *Patch) Diff(names []string, code string) (string, error) {
	data, err := os.ReadFile(p.path)
	if err != nil {
		return "", err
	}
	old, codec := string(data), encoding.Nop
	for mark, order := range map[string]unicode.Endianness{"\xff\xfe": unicode.LittleEndian,
		"\xfe\xff": unicode.BigEndian} {
		if strings.HasPrefix(old, mark) {
			codec = unicode.UTF16(order, unicode.UseBOM)
		}
	}
	text, errText := codec.NewDecoder().String(old)
	s, e := newSplicer(text), p.edit
	if errText != nil || len(s.raw) != len(e.place.raw) {
		return "", input.Pos{File: p.path}.Errorf("it has characters between its words that a compiler does not take")
	}
	s.include(e, filepath.Base(p.Header))
	for i, c := range e.Calls {
		s.guard(c, names[i], " /* bitloom: take this test out if you edit the loops */")
	}
	edited, errEdited := codec.NewEncoder().String(s.result())
	header, errHeader := codec.NewEncoder().String(code)
	changed, errChanged := unified("a/"+p.path, "b/"+p.path, old, edited)
	added, errAdded := unified("/dev/null", "b/"+p.Header, "", header)
	return changed + added, cmp.Or(errEdited, errHeader, errChanged, errAdded)
}

func unified(from, to, old, edited string) (string, error) {
	label := func(path string) string {
		if quoted := strconv.Quote(path); quoted[1:len(quoted)-1] != path {
			return quoted
		}
		return path + map[bool]string{true: "\t"}[strings.Contains(path, " ")]
	}
	return udiff.ToUnified(label(from), label(to), old, udiff.Lines(old, edited), udiff.DefaultContextLines)
}

// include puts the header before the function, or before the namespace around it, and above what belongs to that.
func (s *splicer) include(e *Edit, header string) {
	u, l := e.source, e.place
	first := u.ts[u.ts.outermost(u.items, u.fn.First)]
	at := l.span.First
	if first != u.ts[u.fn.First] && first.file == l.file {
		at = slices.IndexFunc(l.raw, func(t token) bool { return t.line >= first.line })
	}
	for at > 0 && isAbout(l.raw[at-1]) {
		at--
	}
	line := fmt.Sprintf("#include %q", header)
	if at == 0 {
		start := len(s.text) - len(strings.TrimPrefix(s.text, "\ufeff"))
		if strings.Count(s.text[:s.raw[0].start], "\n") > 0 {
			s.lineBefore(0, "", line) // below the comment that heads the file
		} else {
			s.replace(start, start, line+"\n")
		}
		return
	}
	gap := &scanner{text: s.text[:s.raw[at].start], at: s.raw[at-1].end}
	if gap.space(); gap.at < len(gap.text) {
		s.replace(gap.at, gap.at, "\n"+line)
	} else {
		s.lineBefore(at, "", line)
	}
}

// isAbout recognises a pragma that is about the next function.
func isAbout(t token) bool {
	return strings.HasPrefix(t.pragma(), "omp declare simd") || strings.HasPrefix(t.pragma(), "acc routine")
}

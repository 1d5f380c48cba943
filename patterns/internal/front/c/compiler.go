package c

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// The limits of a run of the compiler, which macros that expand exponentially would pass.
const (
	longestPreprocessing = 20 * time.Second
	maxPreprocessed      = 16 << 20  // bytes
	maxGrowth            = 256 << 10 // of one line
)

// errNoCompiler says that there is none for the file's language.
var errNoCompiler = errors.New("no compiler")

// preprocess runs the user's compiler on the file, or else bitloom's own preprocessor.
func (r *reader) preprocess() (*listing, error) {
	for _, compiler := range r.compilers {
		if l, err := r.preprocessWith(compiler); !errors.Is(err, errNoCompiler) {
			return l, err
		}
	}
	return r.preprocessAlone()
}

// An overlay is a temporary folder with edited copies of the user's files, and with empty headers for those that are
// missing. Most files need none.
type overlay struct {
	root    string
	copies  map[string]bool // by absolute path
	missing []string
}

// stubs is deep, so that a name which starts with ../ stays inside.
const stubs = "missing/_/_/_/_/_/_/_/_"

func (o *overlay) write(path, text string) (err error) {
	if o.root == "" {
		if o.root, err = os.MkdirTemp("", "bitloom-"); err != nil {
			return err
		}
	}
	path = filepath.Join(o.root, path)
	if !strings.HasPrefix(path, o.root+"/") {
		return fmt.Errorf("%s lies outside %s", path, o.root)
	}
	return errors.Join(os.MkdirAll(filepath.Join(o.root, stubs), 0o700), os.MkdirAll(filepath.Dir(path), 0o700),
		os.WriteFile(path, []byte(text), 0o600))
}

// stub writes an empty header. A compiler stops at the first that it misses, so all that the files name get one too.
// Those that exist are found first.
func (o *overlay) stub(missing string, l *listing) error {
	err := o.write(filepath.Join(stubs, missing), "")
	for _, f := range l.files {
		for _, t := range directivesOf(each(f.text, f)) {
			if m := includedName.FindStringSubmatch("#" + t.text); m != nil &&
				!strings.Contains(f.text, "__has_include") {
				_ = o.write(filepath.Join(stubs, strings.Trim(m[1], `<>"`)), "") // one that is needed comes up again
			}
		}
	}
	return err
}

var (
	missingHeader = regexp.MustCompile(`(?m)^(.*?):(\d+):(?:\d+:)? (?:fatal )?error: ` +
		`(?:(\S+): No such file|'(\S+)' file not found)`)
	diagnostic = regexp.MustCompile(`(?m)^(.*?):(\d+):(?:(\d+):)? (?:fatal )?error: (.*)`)
)

func (r *reader) preprocessWith(compiler []string) (*listing, error) {
	o := &overlay{copies: map[string]bool{}}
	defer func() { _ = os.RemoveAll(o.root) }() // at worst it stays among the temporary files
	for range maxIncludes {
		out, messages, err := r.runCompiler(compiler, o)
		if errors.Is(err, errNoCompiler) || input.IsBad(err) {
			return nil, err
		}
		l := r.readOutput(out, o)
		again, errCopy := r.copyIfNeeded(l, o)
		if m := missingHeader.FindStringSubmatch(messages); err != nil && m != nil && !again && errCopy == nil {
			if name := m[3] + m[4]; !slices.Contains(o.missing, name) {
				o.missing, again = append(o.missing, name), true
				errCopy = o.stub(name, l)
			}
		}
		switch {
		case errCopy != nil:
			return nil, errCopy
		case again:
			continue
		case err != nil:
			return l, r.explain(compiler, messages, l, o)
		case len(l.files) > maxIncludes:
			return nil, tooManyIncludes(input.Pos{File: r.name}, false)
		case len(l.files) == 0:
			return nil, errNoCompiler // whatever it is, it writes no line markers
		}
		return l, nil
	}
	return nil, tooManyIncludes(input.Pos{File: r.name}, false)
}

// copyIfNeeded puts all the user's files into the overlay, once one of them cannot go to the compiler as it is. It
// reports whether there are new copies.
func (r *reader) copyIfNeeded(l *listing, o *overlay) (again bool, err error) {
	own := slices.DeleteFunc(slices.Concat([]*file{l.main}, l.files), func(f *file) bool { return f.text == "" })
	needed := len(o.copies) > 0 || slices.ContainsFunc(own, func(f *file) bool {
		data, _ := os.ReadFile(f.name) // it has just been read
		isForeign := bytes.IndexByte(data, 0) >= 0 || bytes.Contains(data, []byte("\u00a0")) ||
			bytes.LastIndex(data, []byte("\ufeff")) > 0
		return isForeign || r.withoutOverridden(f.name, f.text) != f.text
	})
	for _, f := range own {
		if path := absolute(f.name); needed && !o.copies[path] && err == nil {
			o.copies[path], again, err = true, true, o.write(path, r.withoutOverridden(f.name, f.text))
		}
	}
	return again, err
}

func absolute(path string) string {
	abs, _ := filepath.Abs(path) // readFlags has found the current folder
	return abs
}

func (r *reader) arguments(o *overlay) []string {
	fs := flags{"-E", "-dD", "-w", "-x", "c"}
	if isCPlusPlus(r.name) {
		fs[len(fs)-1] = "c++"
	}
	for _, dir := range r.cfg.Includes {
		fs = append(fs, "-I", dir)
	}
	fs, main := append(fs, r.flags...), absolute(r.name)
	var args []string
	for i, flag := range fs {
		switch copied := filepath.Join(o.root, absolute(flag)); {
		case len(o.copies) == 0 || i == 0:
		case fs[i-1] == "-I", fs[i-1] == "-iquote":
			args = append(args, copied, fs[i-1])
		case o.copies[absolute(flag)]:
			flag = copied
		}
		args = append(args, flag)
	}
	for _, d := range r.defines {
		if d.isMacro {
			args = append(args, "-U", d.root(), "-D", d.name+"="+d.text)
		}
	}
	for _, path := range sortedKeys(o.copies) { // a copy may now include a neighbour that has none yet
		args = append(args, "-idirafter", filepath.Dir(path))
	}
	if o.missing != nil {
		args = append(args, "-idirafter", filepath.Join(o.root, stubs))
	}
	if o.copies[main] {
		main = filepath.Join(o.root, main)
	}
	return append(args, main)
}

// A limitedBuffer stops the compiler once it has written too much.
type limitedBuffer struct {
	text       strings.Builder
	stop       func()
	isMessages bool
	lineStart  int
}

// sizeOfSource returns that of the file which the latest line marker names.
func (b *limitedBuffer) sizeOfSource() int {
	text := b.text.String()
	marker, _, _ := strings.Cut(text[strings.LastIndex(text[:b.lineStart], "\n# ")+1:], "\n")
	path, _ := strconv.Unquote(scan(strings.TrimPrefix(marker, "#"), nil).text(1))
	if info, err := os.Stat(path); err == nil {
		return int(info.Size())
	}
	return 0
}

const tooDeep = "#include nested"

func (b *limitedBuffer) Write(p []byte) (int, error) {
	if b.text.Len() > maxPreprocessed {
		b.stop()
		return len(p), nil
	}
	if i := bytes.LastIndexByte(p, '\n'); i >= 0 {
		b.lineStart = b.text.Len() + i
	}
	if b.text.Len()-b.lineStart > maxGrowth && b.text.Len()-b.lineStart > maxGrowth+b.sizeOfSource() {
		b.stop()
		return len(p), nil
	}
	if b.isMessages && bytes.Contains(p, []byte(tooDeep)) { // two such lines in a header would never end
		defer b.stop()
	}
	return b.text.Write(p)
}

func (r *reader) runCompiler(compiler []string, o *overlay) (out, messages string, err error) {
	if _, err := exec.LookPath(compiler[0]); err != nil {
		return "", "", errNoCompiler
	}
	ctx, stop := context.WithTimeout(r.ctx, longestPreprocessing)
	defer stop()
	cmd := exec.CommandContext(ctx, compiler[0], slices.Concat(compiler[1:], r.arguments(o))...)
	stdout, stderr := &limitedBuffer{stop: stop}, &limitedBuffer{stop: stop, isMessages: true}
	cmd.Stdout, cmd.Stderr, cmd.Env = stdout, stderr, append(os.Environ(), "LC_ALL=C")
	cmd.SysProcAttr, cmd.WaitDelay = &syscall.SysProcAttr{Setpgid: true}, time.Second
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) } // with the driver's children
	err = cmd.Run()
	switch at := (input.Pos{File: r.name}); {
	case r.ctx.Err() != nil:
		err = errors.Join(r.ctx.Err(), at.Errorf("reading was stopped"))
	case strings.Contains(stderr.text.String(), tooDeep): // it says more than any limit that follows from it
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		err = at.Errorf("%s has not preprocessed it within the limit of %v", compiler[0], longestPreprocessing)
	case ctx.Err() != nil:
		err = at.Errorf("its macros and includes expand to more than the limit of %d MiB, or of %d KiB on one line",
			maxPreprocessed>>20, maxGrowth>>10)
	case err != nil && strings.Contains(stderr.text.String(), "cannot execute 'cc1"):
		err = errNoCompiler
	}
	return stdout.text.String(), stderr.text.String(), err
}

// explain keeps the compiler's first complaint, since the others follow from it.
func (r *reader) explain(compiler []string, messages string, l *listing, o *overlay) error {
	m := diagnostic.FindStringSubmatch(messages)
	if m == nil {
		first, _, _ := strings.Cut(strings.TrimSpace(messages), "\n")
		return input.Pos{File: r.name}.Errorf("%s could not preprocess it: %s", strings.Join(compiler, " "), first)
	}
	at := input.Pos{File: r.nameOf(m[1], o)}
	at.Line, _ = strconv.Atoi(m[2]) // the pattern admits only digits
	at.Col, _ = strconv.Atoi(m[3])
	if strings.Contains(m[4], tooDeep) {
		return tooManyIncludes(at, true)
	}
	return at.Errorf("%s%s", m[4], l.headerAdvice())
}

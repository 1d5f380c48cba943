package native

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
)

// ErrNoCompiler says that neither $CC nor cc is installed.
var ErrNoCompiler = errors.New("no C compiler")

// A compiler is $CC with $CFLAGS, and the flags that it turned out to need.
type compiler struct {
	command   []string // $CC
	userFlags []string // $CFLAGS
	version   string
	// id changes with anything that could change the compiler's output.
	id      string
	dialect dialect
	pdep    bool // whether to index with PDEP instead of tables
}

// findCompiler finds $CC, or else cc, and learns its flags. If it is not
// installed, the error is ErrNoCompiler. flags, if given, take the place of $CFLAGS.
func findCompiler(ctx context.Context, flags string, wantPDEP bool, warn func(string)) (*compiler, error) {
	command, errCommand := input.Words(input.Pos{File: "$CC"}, os.Getenv("CC"))
	userFlags, errFlags := input.Words(input.Pos{File: "the compiler's flags"}, cmp.Or(flags, os.Getenv("CFLAGS")))
	if err := cmp.Or(errCommand, errFlags); err != nil {
		return nil, err
	}
	if len(command) == 0 {
		command = []string{"cc"}
	}
	c := &compiler{command: command, userFlags: userFlags}
	if _, err := exec.LookPath(c.command[0]); err != nil {
		return nil, fmt.Errorf("%w: %s is not there", ErrNoCompiler, c.command[0])
	}
	c.version = c.askVersion(ctx)
	c.id = digest(fmt.Append(nil, c.command, c.userFlags, c.version, c.fileStamps(), host.Model()))
	if err := c.learnDialect(ctx, warn); err != nil {
		return nil, err
	}
	c.pdep = wantPDEP && c.dialect.HasPDEP
	if wantPDEP && !c.pdep {
		warn(c.command[0] + " cannot use this CPU's PDEP instruction, so interleaved layouts are indexed with tables")
	}
	if len(c.dialect.Liberties) > 0 && len(c.userFlags) == 0 {
		warn(fmt.Sprintf("no known flag makes the arithmetic of %s strict (it %s), so the layouts' results may differ",
			c.command[0], strings.Join(c.dialect.Liberties, ", ")))
	}
	return c, nil
}

func digest(data []byte) string { return fmt.Sprintf("%.12x", sha256.Sum256(data)) }

func (c *compiler) run(ctx context.Context, args ...string) *exec.Cmd {
	return sys.Command(ctx, c.command[0], slices.Concat(c.command[1:], args)...)
}

var versionNumber = regexp.MustCompile(`(^| )[vV]?\d+\.\d+`)

// askVersion returns the line that gives the compiler's version, or failing that its name.
func (c *compiler) askVersion(ctx context.Context) string {
	// Some vendors' compilers know only -V or -qversion, and answer on standard error.
	for _, flag := range []string{"--version", "-V", "-qversion", "-v"} {
		var stdout, stderr strings.Builder
		cmd := c.run(ctx, flag)
		cmd.Stdout, cmd.Stderr = &stdout, &stderr
		if err := cmd.Run(); err != nil {
			continue
		}
		text := cmp.Or(strings.TrimSpace(stdout.String()), strings.TrimSpace(stderr.String()))
		for line := range strings.Lines(input.Printable(text)) {
			if versionNumber.MatchString(line) && !complaint.MatchString(line) {
				return strings.TrimSpace(line)
			}
		}
	}
	return filepath.Base(c.command[0])
}

// fileStamps identifies the programs in $CC, since a wrapper can change while its version stays the same.
func (c *compiler) fileStamps() (stamps []string) {
	for _, word := range c.command {
		path, _ := exec.LookPath(word)
		if info, err := os.Stat(cmp.Or(path, word)); err == nil && info.Mode().IsRegular() {
			stamps = append(stamps, fmt.Sprint(path, info.Size(), info.ModTime().UnixNano()))
		}
	}
	return stamps
}

// dialects holds each probed dialect by its file's name, for when the cache folder cannot.
var dialects sync.Map

// learnDialect probes the compiler, unless this process or an earlier one has.
func (c *compiler) learnDialect(ctx context.Context, warn func(string)) error {
	// A release that probes differently must not take over the answers.
	candidates := slices.Concat(optimiseFlags, fastestFlags, c99Flags, noFMAFlags, pdepFlags, strictFlags)
	name := digest(fmt.Append(nil, c.id, arithmeticProgram, candidates))
	dir, errDir := sys.CacheDir("compilers")
	path := filepath.Join(dir, name+".json")
	if known, ok := dialects.Load(path); ok {
		c.dialect = known.(dialect)
		return nil
	}
	data, err := os.ReadFile(path)
	if dir != "" && err == nil && json.Unmarshal(data, &c.dialect) == nil {
		return nil
	}
	err = inBuildFolder(warn, func(f buildFolder) (err error) {
		defer f.remove()
		c.dialect, err = probe(ctx, c, f.path)
		return err
	})
	if err != nil {
		return err
	}
	dialects.Store(path, c.dialect)
	data, err = json.Marshal(c.dialect)
	if err == nil && errDir == nil {
		_ = output.Replace(path, bytes.NewReader(data), 0o644) // at worst the next run probes again
	}
	return nil
}

// flags returns the flags for a timed program. The user's come last, so that they win.
func (c *compiler) flags() []string { return slices.Concat(c.dialect.flags(c.pdep), c.userFlags) }

// String describes the timed code, with every flag in the order that the compiler sees.
func (c *compiler) String() string {
	indexing := "tables"
	if c.pdep {
		indexing = "PDEP"
	}
	flags := c.flags()
	if i := slices.IndexFunc(c.command, func(word string) bool { return strings.HasPrefix(word, "-") }); i > 0 {
		flags = slices.Concat(c.command[i:], flags)
	}
	text := fmt.Sprintf("C with %s, %s, %s", indexing, c.version, cmp.Or(strings.Join(flags, " "), "no flags"))
	if len(c.dialect.Liberties) > 0 {
		text += ", relaxed arithmetic"
	}
	return text
}

// strict reports whether every layout's code must round alike. The probe cannot
// foresee all that a user's flags allow, so any at all lift that demand.
func (c *compiler) strict() bool { return len(c.dialect.Liberties) == 0 && len(c.userFlags) == 0 }

var outOfSpace = regexp.MustCompile(`No space left on device|[Qq]uota exceeded`)

// compile builds source into the program at path, and returns the compiler's
// messages. All of its files stay in path's folder. objects are linked in.
func (c *compiler) compile(
	ctx context.Context, flags []string, source, path string, objects ...string,
) (string, error) {
	messages, err := c.translate(ctx, flags, source, path, append(objects, "-lm"))
	if err == nil && !isExecutable(path) {
		return "", fmt.Errorf("%s failed: it made no program%s", c.commandWith(flags), excerpt(messages))
	}
	return messages, err
}

func (c *compiler) commandWith(flags []string) string {
	var words []string
	for _, word := range slices.Concat(c.command, flags) {
		if strings.ContainsAny(word, " \t'\"\\$") {
			word = output.Quote(word)
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

// translate runs the compiler on source, with the last arguments after the names of its input and output.
func (c *compiler) translate(ctx context.Context, flags []string, source, path string, last []string) (string, error) {
	// The source is a file, because not every compiler reads standard input. And an
	// earlier program must go, lest it pass for the output of a compiler that wrote none.
	if err := cmp.Or(os.WriteFile(path+".c", []byte(source), 0o600), os.RemoveAll(path)); err != nil {
		return "", folderError{err}
	}
	cmd := c.run(ctx, slices.Concat(flags, []string{path + ".c", "-o", path}, last)...)
	cmd.Env = append(os.Environ(), "TMPDIR="+filepath.Dir(path), "LC_ALL=C") // the messages are matched in English
	out, err := cmd.CombinedOutput()
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case err != nil && outOfSpace.Match(out):
		return "", folderError{errors.New("it filled up during the build")}
	case err != nil:
		return "", fmt.Errorf("%s failed: %w%s", c.commandWith(flags), err, excerpt(string(out)))
	}
	return string(out), nil
}

// isExecutable catches flags such as -c, with which a compiler succeeds without linking.
func isExecutable(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&0o100 != 0
}

// excerpt returns the start of a program's messages, on a new line if there are any.
func excerpt(messages string) string {
	const screenful = 2000
	return strings.TrimRight("\n"+messages[:min(len(messages), screenful)], "\n")
}

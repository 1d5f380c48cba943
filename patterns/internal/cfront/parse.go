package cfront

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"modernc.org/cc/v4"

	"github.com/bitloom-hpc/bitloom/core/input"
)

const (
	// fragmentName is the function that is put around bare loops.
	fragmentName   = "__fragment"
	expansionLimit = 400_000
	maxBrackets    = 200
	// After a stray *, the library skips to the next expression, and would look
	// for one for ever at the end of the file.
	backstop = "_Static_assert(1, \"\");\n"
)

// A unit is a parsed file.
type unit struct {
	file         string
	functions    []*function
	preprocessed string
}

func parse(file, text string, defines []*define, cfg Config) (*unit, error) {
	for _, dir := range cfg.Includes {
		if info, err := os.Stat(dir); err != nil || !info.IsDir() {
			return nil, input.Errorf("-I %s: not a folder", dir)
		}
	}
	for _, d := range defines {
		_, integer := d.value()
		d.variable = integer && d.declaredIn(text)
	}
	p := parser{file: file, cfg: cfg, headers: &headers{disk: cfg.ReadFiles, texts: []string{text}}}
	head := cc.Source{Name: "<predefined>", Value: macros(defines, cfg.Alex) + lineEnds}
	types := cc.Source{Name: "<standard>", Value: standardTypes}
	body := cc.Source{Name: file, Value: markRegions(text)}

	var flat strings.Builder
	if err := p.run(func(c *cc.Config) error { return cc.Preprocess(c, []cc.Source{head, body}, &flat) }); err != nil {
		return nil, err
	}
	for _, d := range defines {
		if !d.mentionedIn(p.headers.texts) {
			return nil, d.unused(input.Pos{File: file})
		}
	}
	u := &unit{file: file, preprocessed: blankLines.ReplaceAllString(strings.TrimSpace(flat.String()), "\n") + "\n"}
	bare, depth := survey(u.preprocessed)
	if depth > maxBrackets {
		return nil, input.Pos{File: file}.Errorf("brackets nest deeper than the limit of %d", maxBrackets)
	}
	sources := []cc.Source{head, types, body, {Name: "<close>", Value: backstop}}
	if bare {
		sources = []cc.Source{head, types, {Name: "<open>", Value: "void " + fragmentName + "(void) {\n"}, body, {Name: "<close>", Value: "}\n" + backstop}}
	}
	var ast *cc.AST
	if err := p.run(func(c *cc.Config) (err error) { ast, err = cc.Parse(c, sources); return err }); err != nil {
		return nil, err
	}
	u.collect(ast)
	if len(u.functions) == 0 {
		return nil, input.Pos{File: file}.Errorf("no kernel here: want a function with array parameters, or arrays followed by for loops")
	}
	return u, nil
}

var (
	blankLines = regexp.MustCompile(`\s*\n`)
	landmarks  = regexp.MustCompile(`"(\\.|[^"\\\n])*"|'(\\.|[^'\\\n])*'|[(){}\[\]]|\b(for|while)\b`)
)

// survey reports whether a loop stands outside every function, and how deeply
// brackets nest.
func survey(text string) (bare bool, deepest int) {
	depth := 0
	for _, mark := range landmarks.FindAllString(text, -1) {
		switch mark {
		case "(", "{", "[":
			depth++
			deepest = max(deepest, depth)
		case ")", "}", "]":
			depth--
		case "for", "while":
			bare = bare || depth == 0
		}
	}
	return bare, deepest
}

func (u *unit) collect(ast *cc.AST) {
	var sc *scope
	for t := ast.TranslationUnit; t != nil; t = t.TranslationUnit {
		switch d := t.ExternalDeclaration; {
		case d.Declaration != nil:
			sc = sc.declare(d.Declaration)
		case d.FunctionDefinition != nil:
			def := d.FunctionDefinition
			u.functions = append(u.functions, &function{
				name: def.Declarator.Name(), def: def, scope: sc, words: cc.NodeTokens(def.CompoundStatement),
			})
		}
	}
}

// A parser runs passes of the C library and turns their failures into ours.
type parser struct {
	file    string
	cfg     Config
	headers *headers
}

func (p *parser) run(pass func(*cc.Config) error) (err error) {
	abi, err := cc.NewABI("linux", "amd64")
	if err != nil {
		return err
	}
	included := 0
	config := &cc.Config{
		ABI: abi, FS: p.headers, FSOnly: true, ExpansionLimit: expansionLimit,
		IncludePaths:    slices.Concat([]string{""}, p.cfg.Includes),
		SysIncludePaths: slices.Concat(p.cfg.Includes, []string{systemDir}),
		PragmaHandler: func(words []cc.Token) error {
			if len(words) > 0 && words[0].SrcStr() == includePragma {
				if included++; included > maxIncludes {
					panic(input.Pos{File: words[0].Position().Filename}.Errorf("more than %d nested includes; does it include itself?", maxIncludes))
				}
			}
			return nil
		},
	}
	defer func() {
		// The library panics on some malformed input.
		if r := recover(); r != nil {
			if e, ok := r.(*input.Error); ok {
				err = e
				return
			}
			err = p.explain(fmt.Errorf("cannot be parsed as C: %v", r))
		}
	}()
	if err := pass(config); err != nil {
		return cmp.Or(p.headers.err, p.explain(err))
	}
	return nil
}

var located = regexp.MustCompile(`^(.*?):(\d+):(\d+):\s*(.*)`)

// explain keeps the first complaint only: the others follow from it.
func (p *parser) explain(err error) error {
	first, _, _ := strings.Cut(err.Error(), "\n")
	m := located.FindStringSubmatch(first)
	if m == nil {
		return input.Pos{File: p.file}.Errorf("%s", first)
	}
	line, errLine := strconv.Atoi(m[2])
	col, errCol := strconv.Atoi(m[3])
	at, cause := input.Pos{File: m[1], Line: line, Col: col}, m[4]
	switch {
	case errors.Join(errLine, errCol) != nil || at.File == "<close>":
		at, cause = input.Pos{File: p.file, Line: strings.Count(p.headers.texts[0], "\n") + 1}, "the file ends too early, or its braces do not match"
	case at.File == "<predefined>":
		at, cause = input.Pos{File: p.file}, "in the value of a -D option: "+cause
	case strings.Contains(cause, "include file not found"):
		cause += "; name its folder with -I"
	}
	return at.Errorf("%s", cause)
}

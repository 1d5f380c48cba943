package codegen

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/patterns/internal/front/c"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// Patch returns a unified diff for the file that k was read from. It puts a guarded call before each region of the
// kernel's function, and adds a header beside the file. It applies in the current folder, with patch -p1 or git apply.
func Patch(k *nest.Kernel, plan storage.Plan, o Options) (string, error) {
	o.File = ""
	e, err := o.exporter(k, plan)
	if err != nil {
		return "", err
	}
	if o.Name == "" && k.Name != "main" {
		e.prefix = strings.Trim(notAlphanumeric.ReplaceAllString(k.Name, "_"), "_") // C has no need to cut it short
	}
	found, err := sourceOf(k).Edit()
	if err != nil {
		return "", err
	}
	e.prefix = found.FreePrefix(e.prefix)
	made, err := e.regions(e.prefix + c.RegionSuffix)
	if err != nil {
		return "", err
	}
	patch, err := made.edit.Patch(e.prefix)
	if err != nil {
		return "", err
	}
	code := e.cFile(&cPrinter{printer: e.printer}, cText{
		kind: "REGIONS", generated: made.code, spliced: made.macros,
		comment: "Faster loops for " + e.prefix + output.Mark + "\nEach macro at the end stands before loops of the " +
			"source. It either does their work and gives 1, or changes nothing and gives 0.",
	})
	diff, err := patch.Diff(made.names, code)
	return "A patch for " + e.prefix + output.Mark + " Apply it with patch -p1 --binary, or with git apply.\n\n" + diff,
		err
}

// withDropIn returns the header, with the drop-in if the kernel is asked for. That is a copy of the user's function,
// with the edit that Patch would make.
func (e *exporter) withDropIn(p *cPrinter, text cText) (string, error) {
	if !e.options.Kernel {
		return e.cFile(p, text), nil
	}
	err := e.addDropIn(p, &text)
	switch {
	case err != nil && e.refused != nil:
		return "", cmp.Or(e.kernel.Inexact, err)
	case err != nil:
		e.note(fmt.Sprint("there is no drop-in: ", err))
		text.spliced = p.capture(func() {
			p.blockComment("There is no drop-in: " + strings.ReplaceAll(err.Error(), e.kernel.Pos.File+":", "line "))
		})
	case e.refused != nil:
		e.note(fmt.Sprintf("there is a drop-in, but no %s_kernel: %v", e.prefix, e.refused))
	}
	return e.cFile(p, text), nil
}

func (e *exporter) addDropIn(p *cPrinter, text *cText) error {
	name := e.prefix + "_dropin"
	made, err := e.regions(name)
	if err != nil {
		return err
	}
	own, err := made.edit.Copy(name, made.names)
	if err != nil {
		return err
	}
	if p.namespaced && own.Only == "!defined(__cplusplus)" {
		return e.kernel.Pos.Errorf("%s is not valid C++; use --lang c", e.kernel.Function)
	}
	comment := name + " is a copy of " + e.kernel.Function +
		". Its loops run in their layouts wherever a guard allows, " +
		"and otherwise as they are."
	if own.Needs != nil {
		comment += " Include this header after the source's own " + strings.Join(own.Needs, ", ") +
			". Elsewhere, define BITLOOM_NO_DROPIN first."
		e.note(fmt.Sprintf("%s uses %s, so include the header after that", name, strings.Join(own.Needs, ", ")))
	}
	text.generated += made.code
	text.spliced = p.capture(func() {
		p.blockComment(comment)
		p.line("#if %s", strings.TrimSuffix("!defined(BITLOOM_NO_DROPIN) && "+own.Only, " && "))
		for _, header := range own.Includes {
			p.line("#include %s", header)
		}
		p.WriteString(own.Before + made.macros + quietly(own.Function) + own.After)
		if p.namespaced {
			p.line("namespace %s_layout {\nBITLOOM_LOCAL constexpr auto &dropin = ::%s;\n}", e.prefix, name)
		}
		p.line("#endif")
	})
	return nil
}

// quietly keeps the compiler from repeating its remarks on the user's function for the copy.
func quietly(function string) string {
	text := "#ifdef __GNUC__\n#pragma GCC diagnostic push\n"
	for _, warning := range strings.Fields("unused-parameter unused-variable unknown-pragmas shadow sign-compare") {
		text += fmt.Sprintf("#pragma GCC diagnostic ignored \"-W%s\"\n", warning)
	}
	return text + "#endif\n" + function + "#ifdef __GNUC__\n#pragma GCC diagnostic pop\n#endif\n"
}

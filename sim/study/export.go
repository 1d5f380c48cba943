package study

import (
	"cmp"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
)

// ExportOptions say what code to write.
type ExportOptions struct {
	// Language is one of codegen.LanguageNames. The default is C.
	Language string
	// Kernel adds the kernel, rewritten for the layouts, to the indexing functions. In C and C++ it adds a drop-in too.
	Kernel bool
	// Name starts every name in the code. The default is the kernel's name, or for a kernel in main that of File.
	Name string
	// File is the path to which the code will be written, if that is known.
	File string
	// Note, if not nil, is told what the code leaves as it is in the source, and why.
	Note func(string)
}

// Export returns a source file with indexing code for the kernel's arrays. If the layouts hold an order, it has the
// kernel too, since that is all that an order changes.
func (o *Objective) Export(layouts layout.Set, options ExportOptions) (string, error) {
	language, err := codegen.FindLanguage(cmp.Or(options.Language, "c"))
	if err != nil {
		return "", err
	}
	if o, err = o.fitted(layouts); err != nil {
		return "", err
	}
	return language.ExportWith(o.Kernel, o.Plan(layouts), codegen.Options{
		Kernel: options.Kernel || layouts.Ordered(), Name: options.Name, File: options.File, Note: options.Note,
	})
}

// Patch returns a unified diff that makes the kernel's own file use the layouts, behind a guard. It applies in the
// current folder. Of the options it takes Name and Note.
func (o *Objective) Patch(layouts layout.Set, options ExportOptions) (string, error) {
	o, err := o.fitted(layouts)
	if err != nil {
		return "", err
	}
	return codegen.Patch(o.Kernel, o.Plan(layouts), codegen.Options{Name: options.Name, Note: options.Note})
}

func (o *Objective) fitted(layouts layout.Set) (*Objective, error) {
	if !o.groups.Admit(layouts) {
		return nil, input.Errorf("the layouts do not fit the arrays of %s", o.Kernel.Name)
	}
	return o.Reordered(layouts)
}

package dialog

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/aymanbagabas/go-osc52/v2"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
)

// patchChoice stands among the languages, for a diff of the user's own file.
const patchChoice = "patch"

// Export asks what code to write for a layout. The code goes to a file, and through the terminal to the clipboard.
func Export(o *study.Objective, rule output.Rule, s ui.Subject, work *ui.Work, terminal io.Writer) Dialog {
	names, suggested := codegen.LanguageNames(), codegen.Languages()[0].FileName(o.Kernel)
	language := newField("language", names[0], strings.Join(names, ", ")+", or patch to edit your source in place",
		append(names, patchChoice)...)
	kernel := newField("with kernel", "no", "add the kernel, rewritten for the layouts", "no", "yes")
	file := newField("file", suggested, "empty to copy only; the code goes to your clipboard too, also over SSH")
	suggestName := func() {
		name := suggested
		if l, err := codegen.FindLanguage(language.text()); err == nil {
			name = l.FileName(o.Kernel)
		} else if language.text() == patchChoice {
			name = strings.TrimSuffix(name, filepath.Ext(name)) + ".diff"
			kernel.set("yes")
		}
		if file.text() == suggested && name != suggested {
			file.set(name)
		}
		suggested = name
	}
	write := func(context.Context) (tea.Msg, error) {
		withKernel, errAnswer := kernel.yes()
		notes, export := "", o.Export
		notice := "Wrote " + file.text() + ", and sent it to your terminal's clipboard."
		if language.text() == patchChoice {
			export, notice = o.Patch, "Apply it with: "+show.ApplyCommand(file.text())
		}
		code, err := export(s.Layouts, study.ExportOptions{
			Language: language.text(), Kernel: withKernel, Note: func(text string) { notes += " Note: " + text + "." },
		})
		if err := errors.Join(errAnswer, err); err != nil {
			return nil, err
		}
		if file.text() == "" {
			return ui.Notice("Sent the code to your terminal's clipboard." + notes), copyTo(terminal, code)
		}
		// The name is only a suggestion that was accepted, so even an earlier export stays.
		if _, err := os.Lstat(file.text()); err == nil {
			return nil, fmt.Errorf("%s exists; choose another name", file.text())
		}
		if err := rule.Write(file.text(), []byte(code)); err != nil {
			return nil, err
		}
		return ui.Notice(notice + notes), copyTo(terminal, code)
	}
	fields := []*field{language, kernel, file}
	return &form{title: "Export " + s.Name, fields: fields, changed: suggestName, slow: write, work: work}
}

// copyTo sets the clipboard by OSC 52. It is one write, so that no frame can cut into it.
func copyTo(terminal io.Writer, text string) error {
	sequence := osc52.New(text)
	out := sequence.String()
	// Whether the plain form or the wrapped one gets through depends on how a multiplexer is set up.
	if os.Getenv("TMUX") != "" {
		out += sequence.Tmux().String()
	} else if os.Getenv("STY") != "" {
		out += sequence.Screen().String()
	}
	_, err := io.WriteString(terminal, out)
	return err
}

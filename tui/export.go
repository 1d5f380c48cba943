package tui

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/aymanbagabas/go-osc52/v2"

	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
)

func askExport(m *model) {
	s, o := m.subject(), m.run.objective()
	names := codegen.LanguageNames()
	suggested := codegen.Languages()[0].FileName(o.Kernel)
	language := newField("language", names[0], strings.Join(names, ", "), names...)
	kernel := yesNo("with kernel", false, "add the kernel, rewritten for the layouts")
	file := newField("file", suggested, "empty to copy only; the code goes to your clipboard too, also over SSH")
	m.overlay = &form{
		title: "Export " + s.name, fields: []*field{language, kernel, file},
		changed: func(f *field) {
			if l, err := codegen.FindLanguage(language.text()); f == language && err == nil && file.text() == suggested {
				suggested = l.FileName(o.Kernel)
				file.set(suggested)
			}
		},
		submit: func(m *model, f *form) {
			code, err := exportCode(o, s, language, kernel)
			if err == nil && file.text() != "" {
				err = writeNew(file.text(), code)
			}
			if err != nil {
				f.fail(err)
				return
			}
			m.overlay = nil
			if m.tell("Sent the code to your terminal's clipboard."); file.text() != "" {
				m.tell("Wrote %s, and sent it to your terminal's clipboard.", file.text())
			}
			if err := copyOut(code); err != nil {
				m.complain(err)
			}
		},
	}
}

func exportCode(o *job.Objective, s subject, language, kernel *field) (string, error) {
	l, errLanguage := codegen.FindLanguage(language.text())
	withKernel, errKernel := kernel.yes()
	if err := cmp.Or(errLanguage, errKernel); err != nil {
		return "", err
	}
	return l.Export(o.Kernel, o.Plan(s.layouts), withKernel)
}

// writeNew never replaces a file, which the user may have edited.
func writeNew(path, text string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists; choose another name", path)
	} else if err != nil {
		return err
	}
	_, err = f.WriteString(text)
	return errors.Join(err, f.Close())
}

// copyOut uses OSC 52. Each sequence is one write, so no frame can cut into it.
func copyOut(text string) error {
	sequence := osc52.New(text)
	forms := []osc52.Sequence{sequence}
	// Which form gets through depends on how the multiplexer is set up.
	if os.Getenv("TMUX") != "" {
		forms = append(forms, sequence.Tmux())
	} else if os.Getenv("STY") != "" {
		forms = append(forms, sequence.Screen())
	}
	for _, form := range forms {
		if _, err := os.Stdout.WriteString(form.String()); err != nil {
			return err
		}
	}
	return nil
}

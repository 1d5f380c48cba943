package cli

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/hw/tune"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

func exportCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export (--layout LAYOUT [--order ORDER] | DIR) [--lang LANGUAGE | --patch FILE]",
		Args:  cobra.MaximumNArgs(1),
		Short: "Write code or a patch for a layout, or for a run's best",
		Example: "  bitloom export -t MMijk -b 11:11 --layout morton --lang c --kernel\n" +
			"  bitloom export -t stencil.c -D N=1000 --layout tile-11110000-rows --patch stencil.diff",
	}
	var parts []string
	var options study.ExportOptions
	cmd.Flags().StringArrayVar(&parts, "layout", nil, layoutUsage)
	cmd.Flags().StringVar(&options.Language, "lang", "c", "the `LANGUAGE`: c, cpp, fortran or go")
	cmd.Flags().BoolVar(&options.Kernel, "kernel", false,
		"add the kernel, rewritten for the layouts, and in C a drop-in")
	cmd.Flags().StringVar(&options.Name, "name", "",
		"start every name with `PREFIX` (default: the function's name, or for main the file's)")
	cmd.Flags().StringVarP(&options.File, "output", "o", "", "write to a `FILE`")
	var patch string
	cmd.Flags().StringVar(&patch, "patch", "", patchUsage)
	options.Note = func(text string) { c.once(text) }
	offer(cmd, "lang", cobra.ShellCompDirectiveNoFileComp, codegen.LanguageNames()...)
	flags := addJobFlags(cmd)
	flags.addOrderFlag()
	flags.unused(c, searchFlags, spaceFlags, modelFlags)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if name := given(cmd, "lang", "kernel"); name != "" && patch != "" && options.File == "" {
			return input.Errorf("--%s has no effect on a patch; it is for the file of -o", name)
		}
		j, set, err := exportSubject(c, flags, args, parts)
		if err != nil {
			return err
		}
		if len(j.Spec.Kernels) > 1 {
			c.note("note: the run has several kernels; this is the code for %s", j.First().Kernel.Name)
		}
		rule := output.Rule{Inputs: j.Files}
		if err := rule.Check(options.File, patch); err != nil {
			return err
		}
		var code, diff string
		if patch != "" {
			diff, err = j.First().Patch(set, options)
		}
		if err == nil && (patch == "" || options.File != "") {
			code, err = j.First().Export(set, options)
		}
		if err != nil {
			return err
		}
		if options.File == "" {
			c.raw(code)
		}
		return cmp.Or(rule.Write(options.File, []byte(code)), writePatch(c, rule, patch, diff))
	}
	return cmd
}

func writePatch(c *console, rule output.Rule, path, diff string) error {
	err := rule.Write(path, []byte(diff))
	if err == nil && path != "" {
		c.note("Apply it with: %s", show.ApplyCommand(path))
	}
	return err
}

func exportSubject(c *console, flags *jobFlags, args, parts []string) (*study.Job, layout.Set, error) {
	if len(args) == 0 && len(parts) == 0 && flags.order == "" {
		return nil, layout.Set{}, input.Errorf("export needs --layout or --order, or the folder of a run")
	}
	if len(args) == 0 {
		o := flags.options(c)
		o.Caches, o.Model, o.Host = nil, "", host.Lookup{SkipMeasuring: true}.Hierarchy
		j, set, err := flags.oneLayout(c, o, parts)
		if err != nil {
			return nil, layout.Set{}, err
		}
		if flags.order != "" {
			return j, set, nil
		}
		return j, set, j.NeedChoice()
	}
	if name := given(flags.cmd, append(kernelFlags, "cflags")...); name != "" {
		return nil, layout.Set{}, input.Errorf("--%s does not go with a run, which has its own kernel", name)
	}
	s, err := study.Watch(args[0])
	switch {
	case err != nil:
		return nil, layout.Set{}, err
	case len(parts) > 0 || flags.order != "":
		set, err := s.Parse(flags.withOrder(strings.Join(parts, " ")))
		return s.Job, set, err
	case s.Snapshot().Tuned() != nil && len(s.Objectives) == 1:
		advice, _ := tune.Advise(*s.Snapshot().Tuned())
		c.note("note: this is the layout that the run's tuning advises. %s", show.Advice(advice))
		return s.Job, advice.Layouts(s.Job), nil
	case s.Snapshot().Best() == nil:
		return nil, layout.Set{}, errNoGeneration(args[0])
	}
	return s.Job, s.Snapshot().Winner().Layouts, nil
}

// Package cli is the bitloom command.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/quiet"
)

// The exit statuses.
const (
	done = iota
	failed
	badInput
)

// version is set by the release build.
var version string

// Main runs the command with the process's arguments, and returns its exit status.
func Main() int {
	quiet.Restore()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	return execute(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
}

func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := newConsole(stdout, stderr)
	root := newRoot(c)
	root.SetArgs(args)
	root.SetIn(stdin)
	cmd, err := root.ExecuteContextC(ctx)
	c.endProgress()
	err = cmp.Or(err, c.err)
	if option, ok := errors.AsType[*study.OptionError](err); ok && option.Error() == err.Error() {
		err = input.Errorf("--%v", option)
	}
	if missing, ok := errors.AsType[*patterns.MissingError](err); ok && cmd.Flags().Lookup("define") != nil {
		err = withCommandLine(err, missing, slices.Concat(args, c.picked))
	}
	switch {
	case err == nil:
		return done
	case !c.started:
		c.note("bitloom: %v\nSee \"%s --help\".", err, cmd.CommandPath())
		return badInput
	case errors.Is(err, context.Canceled):
		c.note("bitloom: interrupted")
		return failed
	}
	c.note("bitloom: %v", err)
	if input.IsBad(err) {
		return badInput
	}
	return failed
}

// withCommandLine turns the options that an error suggests into a whole command to paste.
func withCommandLine(err error, missing *patterns.MissingError, args []string) error {
	line := "bitloom"
	for _, a := range args {
		line += " " + output.Quote(a)
	}
	flags := " " + missing.Flags()
	return input.Errorf("%s", strings.Replace(err.Error(), flags, "\n  "+line+flags, 1))
}

func newRoot(c *console) *cobra.Command {
	root := dashboardCommand(c)
	root.Version = versionText()
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetOut(c.out)
	root.SetErr(c.log)
	root.PersistentFlags().BoolVar(&c.ascii, "ascii", c.ascii, "print only ASCII (the default without a UTF-8 locale)")
	root.PersistentFlags().Lookup("ascii").DefValue = "false"
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		// Whatever fails before this is the command line's fault.
		err := cmp.Or(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups(), checkNumbers(cmd))
		c.started = err == nil
		return err
	}
	root.SetFlagErrorFunc(suggestFlag)
	root.AddCommand(
		evolveCommand(c), evalCommand(c), benchCommand(c), validateCommand(c), tuneCommand(c), exportCommand(c),
		machineCommand(c), runsCommand(c), openCommand(c), resumeCommand(c), campaignCommand(c), reportCommand(c),
		recoverCommand(c),
		manualCommand(c), trialWorkerCommand(c), campaignWorkerCommand(),
	)
	return root
}

func versionText() string {
	v := version
	if info, ok := debug.ReadBuildInfo(); ok && v == "" {
		v = info.Main.Version
	}
	return fmt.Sprintf("%s (run format %d)", cmp.Or(v, "(devel)"), run.TiledFormat)
}

package cli

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
)

func machineCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "machine", Short: "Print this machine's caches as a hierarchy file", Args: cobra.NoArgs,
		Example: "  bitloom machine > node.yaml\n  bitloom -c node.yaml",
	}
	var again, calibrate bool
	cmd.Flags().BoolVar(&again, "measure", false, "measure the latencies again")
	cmd.Flags().BoolVar(&calibrate, "calibrate", false, "fit the machine model to this CPU, and keep the result for -c host")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		m, err := host.Detect()
		if err != nil {
			h, errPreset := job.Options{}.Hierarchy(cmd.Context(), host.Name)
			if calibrate || errPreset != nil {
				return cmp.Or(errPreset, err)
			}
			c.notes("warning", h.Notes...)
			c.print("# Every value is assumed: %s\n%s", strings.Join(h.Notes, "; "), h.Format(nil))
			return nil
		}
		if !m.Recall() || again {
			c.note("note: measuring the latencies")
			if err := m.Measure(cmd.Context()); err != nil {
				return err
			}
		}
		c.notes("warning", m.Notes...)
		c.raw(c.clean(m.File()))
		return nil
	}
	return cmd
}

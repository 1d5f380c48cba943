package cli

import (
	"strconv"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/tui/internal/campaign"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
)

// These commands are what Slurm runs on a compute node.

func trialWorkerCommand(c *console) *cobra.Command {
	return &cobra.Command{Use: job.WorkerCommand, Hidden: true, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error {
		return job.Serve(cmd.Context(), cmd.InOrStdin(), c.out)
	}}
}

func campaignWorkerCommand() *cobra.Command {
	return &cobra.Command{Use: campaign.WorkerCommand, Hidden: true, Args: cobra.ExactArgs(2), RunE: func(cmd *cobra.Command, args []string) error {
		batch, err := strconv.Atoi(args[1])
		if err != nil {
			return err
		}
		plan, err := campaign.Open(args[0])
		if err != nil {
			return err
		}
		return plan.Serve(cmd.Context(), batch)
	}}
}

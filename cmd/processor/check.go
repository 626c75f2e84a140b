package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/check"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
)

func checkCommand() *cobra.Command {
	var flags configFlags
	limits := sample.DefaultLimits()
	command := &cobra.Command{
		Use:   "check --config FILE",
		Short: "Try a configuration, and say what the service would do",
		Long: `Try each connection and permission, run a sample of records through the monitors, and say what the
service would do. It writes to no topic, and is safe beside a running service.

The exit status is 0 if the service would work, 1 if not, 2 for a wrong configuration, and 3 if
nothing failed but something that the service needs could not be tried.`,
		Example: "  processor check --config shiftwatch.yaml",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			c, servers, err := flags.connect()
			if err != nil {
				return err
			}
			defer servers.Close()
			return check.Run(command.Context(), os.Stdout, c, servers, limits)
		},
	}
	flags.add(command, true)
	addSampleFlags(command, &limits)
	return command
}

package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/check"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
)

func checkCommand() *cobra.Command {
	var flags configFlags
	var strict bool
	limits := sample.DefaultLimits()
	command := &cobra.Command{
		Use:   "check --config FILE",
		Short: "Try a configuration, and say what the service would do",
		Long: `Try each connection and permission, run a sample of records through the monitors, and say what the
service would do. It writes to no topic, and is safe beside a running service.

The exit status is 0 if nothing failed, 1 if the service would not work, and 2 for a wrong
configuration. With --strict it is 3 if something that the service needs could not be tried.`,
		Example: "  processor check --config shiftwatch.yaml",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			c, servers, err := flags.connect()
			if err != nil {
				return err
			}
			defer servers.Close()
			err = check.Run(command.Context(), os.Stdout, c, servers, limits)
			if errors.Is(err, check.ErrUnsettled) && !strict { // a script may check before the topic has records
				return nil
			}
			return err
		},
	}
	flags.add(command, true)
	command.Flags().BoolVar(&strict, "strict", false, "exit with 3 if a step could not be tried")
	addSampleFlags(command, &limits)
	return command
}

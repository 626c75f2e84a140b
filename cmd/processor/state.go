package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

func stateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "state",
		Short: "Look into or reset a monitor's checkpoints",
		Args:  cobra.NoArgs,
		RunE:  func(*cobra.Command, []string) error { return usagef("say `state show` or `state reset`") },
	}
	command.AddCommand(
		stateSubcommand(showState, &cobra.Command{
			Use:     "show --config FILE",
			Short:   "Show how far each partition has come, and its checkpoint",
			Example: "  processor state show --config shiftwatch.yaml",
		}),
		stateSubcommand(resetState, &cobra.Command{
			Use:   "reset --config FILE",
			Short: "Make a monitor start afresh",
			Long: `Delete a monitor's checkpoints, so that it can start under a new tick, key or detector. Every
instance must be stopped. Open alerts and incidents are cleared. The next start learns again from
where input.start or input.warm_up says now, so edit the file first. It publishes nothing about the
ticks that were decided before.`,
			Example: "  processor state reset --config shiftwatch.yaml --monitor servers",
		}),
	)
	return command
}

func stateSubcommand(do func(ctx context.Context, c *config.Config, servers *service.Servers, monitor string) error, command *cobra.Command) *cobra.Command {
	var flags configFlags
	flags.add(command, true)
	flags.addMonitor(command)
	command.Args = cobra.NoArgs
	command.RunE = func(command *cobra.Command, _ []string) error {
		c, servers, err := flags.connect()
		if err != nil {
			return err
		}
		defer servers.Close()
		return do(command.Context(), c, servers, flags.monitor)
	}
	return command
}

func showState(ctx context.Context, c *config.Config, servers *service.Servers, name string) error {
	if name != "" {
		if _, err := c.Monitor(name); err != nil {
			return usage(err)
		}
	}
	for _, m := range service.Monitors(c) {
		if name == "" || name == m.Name {
			if err := servers.ShowState(ctx, os.Stdout, m); err != nil {
				return fmt.Errorf("monitor %q: %w", m.Name, err)
			}
		}
	}
	return nil
}

func resetState(ctx context.Context, c *config.Config, servers *service.Servers, name string) error {
	m, err := c.Monitor(name)
	if err != nil {
		return usage(err)
	}
	deleted, cleared, err := servers.ResetState(ctx, task.Monitor{Monitor: m, Group: c.Kafka.Group})
	if err != nil {
		return fmt.Errorf("monitor %q: %w", m.Name, err)
	}
	fmt.Printf("Monitor %s is reset, and its %d checkpoints are deleted. Open alerts and incidents that are now cleared: %d.\n", m.Name, deleted, cleared)
	return nil
}

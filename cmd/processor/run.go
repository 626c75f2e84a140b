package main

import (
	"github.com/spf13/cobra"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/web"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
)

func runCommand() *cobra.Command {
	var flags configFlags
	command := &cobra.Command{
		Use:   "run --config FILE",
		Short: "Run the service; start it again, anywhere, to scale out",
		Long: `Run the service. Instances with the same kafka.group share the partitions between them.
SIGTERM or Ctrl-C writes the checkpoints and hands the partitions over. A second signal stops at once.`,
		Example: "  processor run --config shiftwatch.yaml",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			c, servers, err := flags.connect()
			if err != nil {
				return err
			}
			defer servers.Close()
			service.PaceCollector()
			logger := newLogger(c.Log)
			logger.Info("starting", "group", c.Kafka.Group, "monitors", len(c.Monitors))
			listener, err := oncall.Listen(c.HTTP.Listen, logger)
			if err != nil {
				return err
			}
			if listener != nil {
				logger.Info("serving the page, the metrics and the probes", "url", web.URL(listener))
			}
			if err := oncall.Run(command.Context(), c, servers, listener, logger); err != nil {
				return err
			}
			logger.Info("stopped")
			return nil
		},
	}
	flags.add(command, true)
	return command
}

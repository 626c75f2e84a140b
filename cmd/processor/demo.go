package main

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/demo"
	"github.com/shiftwatch-stream/shiftwatch/internal/demo/embedded"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/web"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
)

func demoCommand() *cobra.Command {
	var serve bool
	var feed []string
	command := &cobra.Command{
		Use:   "demo",
		Short: "Run the service on a generated fleet, with nothing to set up",
		Long: `Run the real service on an embedded Kafka and Redis, with a generated fleet. Print its decisions
beside the changes that were planted, and exit.`,
		Example: `  processor demo
  processor demo --serve
  processor demo --feed localhost:9092`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if len(feed) > 0 {
				return feedDemo(command.Context(), feed)
			}
			return runDemo(command.Context(), serve)
		},
	}
	command.Flags().BoolVar(&serve, "serve", false, "keep running, with the Kafka port and the web page open")
	command.Flags().StringSliceVar(&feed, "feed", nil, "only write the fleet's records, without end, to the topic "+demo.Topic+" of these `brokers`")
	command.MarkFlagsMutuallyExclusive("serve", "feed")
	return command
}

func runDemo(ctx context.Context, serve bool) error {
	embeddedServers, err := embedded.Start(embedded.Options{})
	if err != nil {
		return err
	}
	defer embeddedServers.Close()
	c, err := demo.Config(embeddedServers.Brokers, embeddedServers.RedisURL)
	if err != nil {
		return err
	}
	servers, err := service.Connect(c)
	if err != nil {
		return err
	}
	defer servers.Close()

	fmt.Fprintf(os.Stderr, "%s\nSending them through an embedded Kafka to the service...\n\n", demo.Describe())
	fleet := demo.NewFleet(time.Now())
	if err := fleet.Backfill(ctx, servers.Kafka); err != nil {
		return err
	}
	var listener net.Listener
	if serve {
		listener, err = listenAnywhere(c.HTTP.Listen)
		if err != nil {
			return err
		}
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		return oncall.Run(ctx, c, servers, listener, newLogger(config.Log{Level: slog.LevelWarn}))
	})
	group.Go(func() error {
		defer stop()
		decisions, err := fleet.Decisions(ctx, servers.Kafka, service.Monitors(c)[0])
		if err != nil {
			return err
		}
		if err := fleet.Print(os.Stdout, decisions); err != nil || !serve {
			return err
		}
		fmt.Fprintf(os.Stderr, "\nThe web page is at %s\nKafka is at %s, with the topics %s and %s. Ctrl-C stops.\n",
			web.URL(listener), c.Kafka.Brokers[0], demo.Topic, c.Monitors[0].Output.Topic)
		return fleet.Live(ctx, servers.Kafka)
	})
	return group.Wait()
}

// listenAnywhere takes a free port where the usual one is taken, since a demo has nothing to configure.
func listenAnywhere(usual string) (net.Listener, error) {
	if listener, err := net.Listen("tcp", usual); err == nil {
		return listener, nil
	}
	return net.Listen("tcp", "127.0.0.1:0")
}

func feedDemo(ctx context.Context, brokers []string) error {
	client, err := kafka.NewClient(kafka.Options{Brokers: brokers})
	if err != nil {
		return usage(err)
	}
	defer client.Close()
	fleet := demo.NewFleet(time.Now())
	if err := fleet.Backfill(ctx, client); err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "%s\nThey are in topic %s, and each new minute follows. Ctrl-C stops.\n", demo.Describe(), demo.Topic)
	return fleet.Live(ctx, client)
}

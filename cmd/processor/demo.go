package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"slices"
	"strconv"
	"syscall"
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

type demoFlags struct {
	serve, otlp bool
	feed        []string
	ports       embedded.Options
	listen      string
	listenGiven bool // an empty address means no page
}

// servingFlags say where the demo listens, which is of use only if it keeps running.
var servingFlags = []string{"listen", "kafka-port", "redis-port"}

func demoCommand() *cobra.Command {
	var f demoFlags
	command := &cobra.Command{
		Use:   "demo",
		Short: "Run the service on a generated fleet, with nothing to set up",
		Long: `Run the real service on an embedded Kafka and Redis, with a generated fleet. Print its decisions
beside the changes that were planted, and exit. Given an address or a port, it keeps running, as with --serve.`,
		Example: `  processor demo
  processor demo --serve
  processor demo --listen 127.0.0.1:8081 --kafka-port 9092
  processor demo --otlp --kafka-port 9092 --redis-port 6379
  processor demo --feed localhost:9092`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := f.settle(command.Flags().Changed); err != nil {
				return err
			}
			return f.run(command.Context())
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.BoolVar(&f.serve, "serve", false, "keep running, with the Kafka port and the web page open")
	flags.StringVar(&f.listen, "listen", "", "the web page's `address`, as in http.listen (default 127.0.0.1:8080, or a free port)")
	flags.Uint16Var(&f.ports.KafkaPort, "kafka-port", 0, "the embedded Kafka's `port` on 127.0.0.1 (default: a free one)")
	flags.Uint16Var(&f.ports.RedisPort, "redis-port", 0, "the embedded Redis's `port` on 127.0.0.1 (default: a free one)")
	flags.BoolVar(&f.otlp, "otlp", false, "run only Kafka and Redis, with an outage in the OTLP topic "+demo.ShopTopic+", to try init and run on")
	flags.StringSliceVar(&f.feed, "feed", nil, "only write the fleet's records, without end, to the topic "+demo.Topic+" of these `brokers`")
	command.MarkFlagsMutuallyExclusive("serve", "feed", "otlp")
	command.MarkFlagsMutuallyExclusive("listen", "otlp")
	for _, name := range servingFlags {
		command.MarkFlagsMutuallyExclusive(name, "feed")
	}
	return command
}

// settle checks the flags, and works out what they imply.
func (f *demoFlags) settle(given func(flag string) bool) error {
	if i := slices.IndexFunc(servingFlags, given); i >= 0 {
		if given("serve") && !f.serve {
			return usagef("--%s keeps the demo running, so it cannot go with --serve=false", servingFlags[i])
		}
		f.serve = true
	}
	if given("feed") && len(f.feed) == 0 {
		return usagef("--feed needs one or more of HOST:PORT")
	}
	f.listenGiven = given("listen")
	_, port, _ := net.SplitHostPort(f.listen) // an address that is wrong has no port
	if _, err := strconv.ParseUint(port, 10, 16); err != nil && f.listen != "" {
		return usagef(`--listen must be HOST:PORT, :PORT for every interface, or "" for no page`)
	}
	if (config.HTTP{Listen: f.listen}).Exposed() {
		fmt.Fprintln(os.Stderr, "warning: --listen shows streams and alerts to anyone who can reach it; 127.0.0.1 keeps them to this machine")
	}
	return nil
}

func (f *demoFlags) run(ctx context.Context) error {
	if len(f.feed) > 0 {
		return feedDemo(ctx, f.feed, demo.NewFleet(time.Now()), fmt.Sprintf("%s\nThey are in topic %s, and each new minute follows.", demo.Describe(), demo.Topic))
	}
	servers, err := embedded.Start(f.ports)
	if err != nil {
		return explainTaken(err)
	}
	defer servers.Close()
	if f.otlp {
		shop := demo.NewShop(time.Now())
		return feedDemo(ctx, servers.Brokers, shop, fmt.Sprintf("%s\nKafka is at %s, and Redis at %s.", shop.Describe(), servers.Brokers[0], servers.RedisURL))
	}
	c, err := demo.Config(servers.Brokers, servers.RedisURL)
	if err != nil {
		return err
	}
	listener, err := f.openPage(c.HTTP.Listen)
	if err != nil {
		return explainTaken(fmt.Errorf("--listen: %w", err))
	}
	return runDemo(ctx, c, listener, f.serve)
}

func explainTaken(err error) error {
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%w; stop the program that has that port, or choose another", err)
	}
	return err
}

// openPage returns no listener where no page is wanted. Unless an address was asked for, any will do.
func (f *demoFlags) openPage(usual string) (net.Listener, error) {
	switch {
	case f.listen != "":
		return net.Listen("tcp", f.listen)
	case f.listenGiven || !f.serve:
		return nil, nil
	}
	if listener, err := net.Listen("tcp", usual); err == nil {
		return listener, nil
	}
	return net.Listen("tcp", "127.0.0.1:0")
}

func runDemo(ctx context.Context, c *config.Config, listener net.Listener, serve bool) error {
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
		fmt.Fprintln(os.Stderr)
		if listener != nil {
			fmt.Fprintln(os.Stderr, "The web page is at", web.URL(listener))
		}
		fmt.Fprintf(os.Stderr, "Kafka is at %s, with the topics %s and %s. Ctrl-C stops.\n", c.Kafka.Brokers[0], demo.Topic, c.Monitors[0].Output.Topic)
		return fleet.Live(ctx, servers.Kafka)
	})
	return group.Wait()
}

// generator is the demo's fleet or its shop.
type generator interface {
	Backfill(context.Context, *kafka.Client) error
	Live(context.Context, *kafka.Client) error
}

// feedDemo writes the past, says that it is ready, and writes on until ctx ends.
func feedDemo(ctx context.Context, brokers []string, records generator, ready string) error {
	client, err := kafka.NewClient(kafka.Options{Brokers: brokers})
	if err != nil {
		return usage(err)
	}
	defer client.Close()
	if err := records.Backfill(ctx, client); err != nil {
		return err
	}
	fmt.Fprintln(os.Stderr, ready, "Ctrl-C stops.")
	return records.Live(ctx, client)
}

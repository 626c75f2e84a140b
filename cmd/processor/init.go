package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/scaffold"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// connectionFlags are the flags of init that each stand for one key of the configuration.
var connectionFlags = []struct{ flag, key, usage string }{
	{"brokers", "kafka.brokers", "one or more of `HOST:PORT`, divided by commas (default localhost:9092)"},
	{"group", "kafka.group", "the consumer group's `name` (default shiftwatch)"},
	{"ca-file", "kafka.tls.ca_file", "use TLS, and trust the authorities in this PEM `file`"},
	{"cert-file", "kafka.tls.cert_file", "for mutual TLS: the client's certificate, in a PEM `file`"},
	{"key-file", "kafka.tls.key_file", "for mutual TLS: its key, in a PEM `file`"},
	{"sasl", "kafka.sasl.mechanism", "the SASL `mechanism`: plain, scram-sha-256 or scram-sha-512, with $KAFKA_PASSWORD; oauthbearer, with $KAFKA_TOKEN; or aws-msk-iam"},
	{"username", "kafka.sasl.username", "the SASL user's `name`"},
	{"redis", "redis.url", "the `URL` of Redis (default redis://localhost:6379/0)"},
	{"registry", "registry.url", "the schema registry's `URL`"},
	{"listen", "http.listen", "the web page's `address` (default 127.0.0.1:8080)"},
}

type initFlags struct {
	config, topic string
	tls           bool
	keys          map[string]string // the connectionFlags that were given, by key
	limits        sample.Limits
	options       scaffold.Options
}

func initCommand() *cobra.Command {
	f := initFlags{limits: sample.DefaultLimits(), keys: map[string]string{}}
	command := &cobra.Command{
		Use:   "init --brokers HOST:PORT --topic TOPIC",
		Short: "Sample a topic, and print a configuration for it",
		Long: `Sample the end of a topic, and print a commented configuration that works as it is. It only reads,
and joins no group. A secret is printed as a ${NAME} reference, never as its value.`,
		Example: `  processor init --brokers localhost:9092 --topic metrics > shiftwatch.yaml
  KAFKA_PASSWORD=... processor init --brokers kafka:9093 --tls --sasl scram-sha-512 --username shiftwatch --topic metrics
  processor init --config connections.yaml --topic metrics`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			for _, c := range connectionFlags {
				if flag := command.Flags().Lookup(c.flag); flag.Changed {
					f.keys[c.key] = flag.Value.String()
				}
			}
			return f.print(command.Context())
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.topic, "topic", "", "the `topic` to watch")
	_ = command.MarkFlagRequired("topic") // fails only for a flag that does not exist
	for _, c := range connectionFlags {
		flags.String(c.flag, "", c.usage)
	}
	flags.BoolVar(&f.tls, "tls", false, "use TLS to Kafka, and trust the system's authorities")
	flags.StringVar(&f.config, "config", "", "take all but the monitors from this configuration `file`; flags win")
	flags.StringVar(&f.options.SchemaFile, "schema", "", "an .avsc or a .proto `file`, for Avro or Protobuf without a registry")
	flags.StringVar(&f.options.Message, "message", "", "the records' `message`, where the .proto file leaves a choice")
	flags.StringVar(&f.options.Subject, "subject", "", "the records' `subject` in the registry, or its context as :.NAME: (default TOPIC-value)")
	flags.StringVar(&f.options.KeySubject, "key-subject", "", "the keys' `subject` (default TOPIC-key, in that context)")
	flags.StringVar(&f.options.Name, "name", "", "the monitor's `name` (default: the topic's)")
	flags.StringSliceVar(&f.options.Stream, "stream", nil, "the `fields` that name a stream (default: inferred)")
	flags.StringSliceVar(&f.options.Values, "value", nil, "the `fields` to watch (default: inferred)")
	flags.StringVar(&f.options.Time, "time", "", "the `field` that holds the event time (default: inferred)")
	flags.StringVar(&f.options.TimeLayout, "time-layout", "", "its `layout`, such as %d/%m/%Y %H:%M")
	flags.Var(durationFlag{&f.options.Tick}, "tick", "the tick (default: inferred)")
	addSampleFlags(command, &f.limits)
	return command
}

// addSampleFlags adds --records, which scales every limit of a sample.
func addSampleFlags(command *cobra.Command, limits *sample.Limits) {
	usual := *limits
	command.Flags().Int64Var(&limits.Records, "records", usual.Records, "sample at most this `many` records")
	command.PreRunE = func(*cobra.Command, []string) error {
		if limits.Records < 1 || limits.Records > 1000*usual.Records {
			return fmt.Errorf("--records must be between 1 and %d", 1000*usual.Records)
		}
		for n := usual.Records; n < limits.Records; n += usual.Records {
			limits.Bytes += usual.Bytes
			limits.Decoded += usual.Decoded
			limits.Time += usual.Time
		}
		return nil
	}
}

func (f *initFlags) print(ctx context.Context) error {
	connections, err := f.connections()
	if err != nil {
		return usage(err)
	}
	c, err := connections.Load(cmp.Or(f.options.Name, "monitor"), f.topic)
	err = cmp.Or(err, f.readSchema(), f.checkSubjects())
	if err != nil {
		return usage(err)
	}
	plan, err := f.infer(ctx, c)
	if err != nil {
		return err
	}
	sections, variables, err := connections.Publish()
	if err != nil {
		return err
	}
	if _, err := os.Stdout.WriteString(plan.YAML(sections)); err != nil {
		return err
	}
	for _, warning := range plan.Warnings {
		fmt.Fprintln(os.Stderr, "warning:", warning)
	}
	if len(variables) > 0 {
		fmt.Fprintf(os.Stderr, "The configuration holds no secret, so set %s in the environment.\n", strings.Join(variables, " and "))
	}
	fmt.Fprintln(os.Stderr, "Save the configuration as shiftwatch.yaml, and try it with: processor check --config shiftwatch.yaml")
	if len(plan.Monitors) > 1 {
		fmt.Fprintf(os.Stderr, "It has %d monitors, and replay takes one at a time:\n", len(plan.Monitors))
		for _, m := range plan.Monitors {
			fmt.Fprintln(os.Stderr, "  processor replay --config shiftwatch.yaml --monitor", m.Name)
		}
	}
	return nil
}

func (f *initFlags) infer(ctx context.Context, c *config.Config) (*scaffold.Plan, error) {
	servers, err := service.Connect(c)
	if err != nil {
		return nil, usage(err)
	}
	defer servers.Close()
	return scaffold.Sample(ctx, servers.Kafka, servers.Registry, f.topic, f.limits, f.options)
}

// connections puts the flags over the file, and the defaults under both.
func (f *initFlags) connections() (*scaffold.Connections, error) {
	var text []byte
	path, err := filepath.Abs(f.config)
	if err == nil && f.config != "" {
		text, err = os.ReadFile(f.config)
	}
	if err != nil {
		return nil, fmt.Errorf("--config: %w", err)
	}
	c, err := scaffold.NewConnections(text, filepath.Dir(path))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.config, err)
	}
	c.Default("kafka.brokers", "localhost:9092")
	c.Default("kafka.group", "shiftwatch")
	c.Default("redis.url", "redis://localhost:6379/0")
	if f.tls {
		c.Enable("kafka.tls")
	}
	for _, flag := range connectionFlags {
		value, given := f.keys[flag.key]
		if given && strings.HasSuffix(flag.key, "_file") {
			value, err = filepath.Abs(value)
			if err != nil {
				return nil, err
			}
		}
		if given {
			c.Set(flag.key, value)
		}
	}
	c.Default("http.listen", "127.0.0.1:8080")
	switch strings.ToLower(f.keys["kafka.sasl.mechanism"]) {
	case "":
	case "aws-msk-iam": // AWS's own chain has the credentials, and MSK takes them only over TLS
		c.Enable("kafka.tls")
	case "oauthbearer":
		c.Default("kafka.sasl.token", "${KAFKA_TOKEN}")
	default:
		c.Default("kafka.sasl.password", "${KAFKA_PASSWORD}")
	}
	return c, nil
}

func (f *initFlags) checkSubjects() error {
	if err := (schema.Input{Subject: f.options.Subject, KeySubject: f.options.KeySubject}).Validate(); err != nil {
		return errors.New("--" + strings.Replace(err.Error(), "key_subject", "key-subject", 1))
	}
	return nil
}

func (f *initFlags) readSchema() error {
	o := &f.options
	switch {
	case o.SchemaFile == "" && o.Message != "":
		return errors.New("--message chooses from a .proto file; give that with --schema")
	case o.SchemaFile == "":
		return nil
	}
	text, err := os.ReadFile(o.SchemaFile)
	if err != nil {
		return fmt.Errorf("--schema: %w", err)
	}
	o.Schema = strings.TrimPrefix(string(text), "\ufeff")
	if err := (schema.Input{Schema: o.Schema, Message: o.Message}).Validate(); err != nil {
		return fmt.Errorf("--%w", err)
	}
	o.SchemaFile, err = filepath.Abs(o.SchemaFile) // the configuration may be saved anywhere
	return err
}

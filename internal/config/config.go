// Package config reads the configuration file, which docs/configuration.md describes.
//
// Every error that it returns is the user's to mend, gives the file and line, and quotes no secret.
package config

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/oauth"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// Config is a configuration file, with its defaults filled in and the files that it names read.
type Config struct {
	Kafka        Kafka
	Redis        state.Options // its Prefix is Kafka.Group
	Registry     schema.RegistryOptions
	HTTP         HTTP
	Alertmanager Alertmanager
	Log          Log
	Monitors     []Monitor // one at least

	// What becomes the Registry's Tokens and Headers.
	registryOAuth   oauth.Options
	registryHeaders map[string]string

	file       string
	warnings   []string
	forService error // what is wrong only where there is a service to run
}

// Kafka says how to reach the cluster, and as which group.
type Kafka struct {
	kafka.Options
	Group          string
	SessionTimeout time.Duration
}

// HTTP sets up the web page and the probes.
type HTTP struct {
	Listen string // empty: off
	Token  string
	URL    string // the address at which people reach the page, for links in Alertmanager; it holds no credentials
}

// Alertmanager says where else alerts go. Its URLs hold no credentials.
type Alertmanager struct {
	URLs                      []string
	ExternalURL               string // where a browser finds it; empty: at the first of the URLs
	Labels                    map[string]string
	Username, Password, Token string
	TLS                       *tls.Config
}

// Log sets up the log.
type Log struct {
	Level  slog.Level
	Format string // text or json
}

// Monitor is the engine's settings, with where the records come from and the decisions go. It has
// at least one of Change, Anomaly and Outbreak.
type Monitor struct {
	processor.Monitor
	Topic           string
	Input           schema.Input
	Start           string        // earliest or latest
	WarmUp          time.Duration // history to learn from, unreported, on the first start
	Repartition     bool
	RepartitionOpen bool // the file leaves that to what the topic holds; see service.SettleRepartition
	Output          Output
	CheckpointEvery time.Duration

	// Whether the file gave these.
	TickSet, GraceSet bool
	pageEverySet      bool

	periods []period // Ignore as it was written
}

// Output says where a monitor's results go.
type Output struct {
	Topic       string
	Format      string // json or avro
	DeadLetters string
	// SchemaVersion is that of Avro decisions, or 0 where the file neither gives one nor has a setting that needs one.
	SchemaVersion int
}

// SchemaVersions returns the version in which Avro decisions are published, and those that will do
// where the registry refuses it. Without a registry, a consumer knows the schema by its fingerprint, so
// only the user can ask for a new one.
func (o Output) SchemaVersions(registry bool) (version int, fallbacks []int) {
	switch {
	case o.SchemaVersion != 0:
		return o.SchemaVersion, nil
	case registry:
		return 2, []int{1}
	}
	return 1, nil
}

// Load reads a configuration file.
func Load(path string) (*Config, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the configuration %s: %w", path, err)
	}
	return Parse(path, data, filepath.Dir(path))
}

// Parse reads a configuration. Errors call it name, and its relative paths start at dir.
func Parse(name string, data []byte, dir string) (*Config, error) {
	d := &decoder{file: name, dir: dir, lines: map[string]int{}, given: map[string]bool{}}
	c := newConfig(name)
	// A stage runs only on what the last one accepted, so that one slip gives one error.
	root := d.parse(data)
	if len(d.problems) == 0 {
		d.decode("", root, c.keys())
	}
	if len(d.problems) == 0 {
		d.settle(c)
	}
	if err := d.takeProblems(); err != nil {
		return nil, err
	}
	d.checkService(c)
	c.forService = d.takeProblems()
	d.doubt(c)
	c.warnings = d.takeMessages()
	return c, nil
}

// RequireService reports what the commands that use Kafka need and the file lacks.
func (c *Config) RequireService() error { return c.forService }

// Warnings describes the settings that are allowed but probably not meant.
func (c *Config) Warnings() []string { return c.warnings }

// Monitor returns the monitor of that name. The empty name picks the only one.
func (c *Config) Monitor(name string) (*Monitor, error) {
	names := make([]string, len(c.Monitors))
	for i := range c.Monitors {
		m := &c.Monitors[i]
		if m.Name == name || name == "" && len(c.Monitors) == 1 {
			return m, nil
		}
		names[i] = m.Name
	}
	if name == "" {
		return nil, fmt.Errorf("%s has several monitors; choose one with --monitor: %s", c.file, strings.Join(names, ", "))
	}
	return nil, fmt.Errorf("%s has no monitor %q; it has %s", c.file, name, strings.Join(names, ", "))
}

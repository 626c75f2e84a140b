package config

import (
	"crypto/tls"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// section maps each key to where its value goes: a pointer, a section, or one of the types below.
// A new key is one line in this file and one row in docs/configuration.md.
type section map[string]any

type (
	// feature is a section that is on wherever it is named, unless as false. When it is on, enable
	// is called after its keys have been read.
	feature struct {
		keys   section
		enable func() error
	}
	secret    struct{ to *string }   // the key NAME_file gives it too
	filePath  struct{ to *string }   // a path, made to start at the configuration's directory
	fileText  struct{ to *string }   // the text of the file at a path
	addresses struct{ to *[]string } // a list that commas also divide
	// size is a number, or a percentage, which is kept as a share.
	size struct{ number, share *float64 }
	// optionalSize is a size that stays nil unless it is given, so that 0 can be told from none.
	optionalSize struct{ number, share **float64 }
	// optionalList is a list that stays nil unless it is given, so that [] can be told from none.
	optionalList struct{ to *[]string }
)

func newConfig(file string) *Config {
	return &Config{
		Kafka: Kafka{
			Options: kafka.Options{Brokers: []string{"localhost:9092"}, ClientID: "shiftwatch", Compression: "auto"},
			Group:   "shiftwatch", SessionTimeout: 30 * time.Second,
		},
		Redis: state.Options{URL: "redis://localhost:6379/0"},
		HTTP:  HTTP{Listen: "127.0.0.1:8080"},
		Log:   Log{Format: "text"},
		file:  file,
	}
}

func (c *Config) keys() section {
	sasl := &c.Kafka.SASL
	return section{
		"kafka": section{
			"brokers":         addresses{&c.Kafka.Brokers},
			"group":           &c.Kafka.Group,
			"client_id":       &c.Kafka.ClientID,
			"compression":     &c.Kafka.Compression,
			"session_timeout": &c.Kafka.SessionTimeout,
			"tls":             tlsKeys(&c.Kafka.TLS),
			"sasl": section{
				"mechanism":     &sasl.Mechanism,
				"username":      &sasl.Username,
				"password":      secret{&sasl.Password},
				"token":         &sasl.Token,
				"token_file":    filePath{&sasl.TokenFile}, // not read here, since tokens are rotated
				"token_url":     &sasl.TokenURL,
				"client_id":     &sasl.ClientID,
				"client_secret": secret{&sasl.ClientSecret},
				"scopes":        &sasl.Scopes,
				"extensions":    &sasl.Extensions,
				"region":        &sasl.Region,
			},
		},
		"redis": section{
			"url":               secret{&c.Redis.URL},
			"username":          &c.Redis.Username,
			"password":          secret{&c.Redis.Password},
			"sentinel_username": &c.Redis.SentinelUsername,
			"sentinel_password": secret{&c.Redis.SentinelPassword},
			"tls":               tlsKeys(&c.Redis.TLS),
		},
		"registry": section{
			"url":           &c.Registry.URL,
			"username":      &c.Registry.Username,
			"password":      secret{&c.Registry.Password},
			"token":         &c.Registry.Token,
			"token_file":    filePath{&c.registryOAuth.TokenFile},
			"token_url":     &c.registryOAuth.TokenURL,
			"client_id":     &c.registryOAuth.ClientID,
			"client_secret": secret{&c.registryOAuth.ClientSecret},
			"scopes":        &c.registryOAuth.Scopes,
			"headers":       &c.registryHeaders,
			"tls":           tlsKeys(&c.Registry.TLS),
		},
		"http": section{
			"listen": &c.HTTP.Listen,
			"token":  secret{&c.HTTP.Token},
			"url":    &c.HTTP.URL,
		},
		"alertmanager": section{
			"urls":         addresses{&c.Alertmanager.URLs},
			"external_url": &c.Alertmanager.ExternalURL,
			"labels":       &c.Alertmanager.Labels,
			"username":     &c.Alertmanager.Username,
			"password":     secret{&c.Alertmanager.Password},
			"token":        secret{&c.Alertmanager.Token},
			"tls":          tlsKeys(&c.Alertmanager.TLS),
		},
		"log": section{
			"level":  &c.Log.Level,
			"format": &c.Log.Format,
		},
		"monitors": &c.Monitors,
	}
}

func tlsKeys(to **tls.Config) feature {
	var t tlsSettings
	return feature{section{
		"ca_file":              fileText{&t.authorities},
		"cert_file":            fileText{&t.certificate},
		"key_file":             fileText{&t.key},
		"server_name":          &t.serverName,
		"insecure_skip_verify": &t.skipVerify,
	}, func() (err error) {
		*to, err = t.config()
		return err
	}}
}

func newMonitor() Monitor {
	return Monitor{
		Monitor: processor.NewMonitor("", time.Minute),
		Input:   schema.Input{Format: "auto"}, Start: "earliest",
		Output: Output{Format: "json"}, CheckpointEvery: 30 * time.Second,
	}
}

func (m *Monitor) keys() section {
	change, anomaly, outbreak := processor.NewChange(), processor.NewAnomaly(), processor.NewOutbreak()
	incidents := processor.NewIncidents()
	return section{
		"name": &m.Name,
		"input": section{
			"topic":       &m.Topic,
			"format":      &m.Input.Format,
			"schema":      fileText{&m.Input.Schema},
			"message":     &m.Input.Message,
			"subject":     &m.Input.Subject,
			"key_subject": &m.Input.KeySubject,
			"stream":      &m.Input.Stream,
			"time":        &m.Input.Time,
			"time_layout": &m.Input.TimeLayout,
			"time_zone":   &m.Input.TimeZone,
			"values":      &m.Input.Values,
			"points":      &m.Input.Points,
			"filter":      &m.Input.Filter,
			"counters":    &m.Input.Counters,
			"gauges":      &m.Input.Gauges,
			"start":       &m.Start,
			"warm_up":     &m.WarmUp,
			"repartition": &m.Repartition,
		},
		"output": section{
			"topic":          &m.Output.Topic,
			"format":         &m.Output.Format,
			"schema_version": &m.Output.SchemaVersion,
			"dead_letters":   &m.Output.DeadLetters,
		},
		"repartition":      &m.Repartition,
		"checkpoint_every": &m.CheckpointEvery,
		"tick":             &m.Tick,
		"grace":            &m.Grace,
		"idle_after":       &m.IdleAfter,
		"reduce":           &m.Reduce,
		"missing":          &m.Missing,
		"counter":          &m.Counter,
		"baseline":         &m.Baseline,
		"silence_after":    &m.SilenceAfter,
		"forget_after":     &m.ForgetAfter,
		"max_streams":      &m.MaxStreams,
		"measures":         &m.Input.Measures,
		"ignore":           &m.periods,
		"change": feature{section{
			"detector":     &change.Detector,
			"mean":         &change.Mean,
			"sd":           &change.SD,
			"shift":        &change.Shift,
			"form":         &change.Form,
			"direction":    &change.Direction,
			"statistic":    &change.Statistic,
			"procedure":    &change.Procedure,
			"guarantee":    &change.Guarantee,
			"patience":     &change.Patience,
			"alpha":        &change.Alpha,
			"threshold":    &change.Threshold,
			"global":       &change.Global,
			"recover":      &change.Recover,
			"clear_after":  &change.ClearAfter,
			"min_change":   size{&change.MinChange, &change.MinShare},
			"accept_after": &change.AcceptAfter,
			"per":          &change.Per,
			"overrides":    &change.Overrides,
		}, func() error { m.Change = change; return nil }},
		"anomaly": feature{section{
			"rule":      &anomaly.Rule,
			"alpha":     &anomaly.Alpha,
			"decay":     &anomaly.Decay,
			"smoothing": &anomaly.Smoothing,
			"lag":       &anomaly.Lag,
			"score":     &anomaly.Score,
		}, func() error { m.Anomaly = anomaly; return nil }},
		"outbreak": feature{section{
			"window":       &outbreak.Window,
			"every":        &outbreak.Every,
			"alpha":        &outbreak.Alpha,
			"permutations": &outbreak.Permutations,
			"test":         &outbreak.Test,
			"residuals":    &outbreak.Residuals,
			"set_aside":    &outbreak.SetAside,
			"block":        &outbreak.Block,
			"direction":    &outbreak.Direction,
			"identify":     &outbreak.Identify,
		}, func() error { m.Outbreak = outbreak; return nil }},
		"incidents": feature{section{
			"group_by":   optionalList{&incidents.GroupBy},
			"page_every": &incidents.PageEvery,
		}, func() error { m.Incidents = incidents; return nil }},
	}
}

func (p *period) keys() section {
	return section{
		"from":  &p.from,
		"to":    &p.to,
		"where": &p.where,
	}
}

func overrideKeys(o *processor.Override) section {
	return section{
		"where":      (*map[string]string)(&o.Where),
		"direction":  &o.Direction,
		"min_change": optionalSize{&o.MinChange, &o.MinShare},
	}
}

func measureKeys(m *processor.Measure) section {
	return section{
		"name":   &m.Name,
		"of":     &m.Of,
		"reduce": &m.Reduce,
		"where":  (*map[string]string)(&m.Where),
		"over":   &m.Over,
	}
}

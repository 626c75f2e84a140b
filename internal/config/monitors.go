package config

import (
	"cmp"
	"errors"
	"regexp"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const (
	maxTopic = 249 // Kafka's limit
	maxName  = 100 // so that a group's name, a monitor's and a suffix make a topic's
)

var nameForm = regexp.MustCompile(`^[\w.-]+$`)

func (d *decoder) checkName(path, name string, limit int) {
	if !nameForm.MatchString(name) || len(name) > limit || name == "." || name == ".." {
		d.reportKey(path, "is %q, which is not fit for a Kafka topic's name; use 1 to %d of a-z, A-Z, 0-9, '.', '_' and '-'", name, limit)
	}
}

func (d *decoder) settleMonitors(c *Config) {
	if len(c.Monitors) == 0 {
		d.report(d.line("monitors"), "there is no monitor; list one under monitors, or have processor init write the file")
	}
	named := map[string]string{}
	for i := range c.Monitors {
		m, path := &c.Monitors[i], monitorPath(i)
		if m.Name == "" {
			d.reportKey(path, "needs a name")
			continue
		}
		d.checkName(path+".name", m.Name, maxName)
		// Kafka refuses two topics whose names differ only in . and _.
		alike := strings.ReplaceAll(m.Name, ".", "_")
		if first, taken := named[alike]; taken {
			d.reportKey(path+".name", "%q clashes with that of the monitor on line %d; give each its own", m.Name, d.line(first))
		}
		named[alike] = path
		d.settleEngine(path, m)
		d.settleTopics(path, m)
	}
	if len(d.problems) == 0 {
		d.checkLoops(c.Monitors)
	}
}

func (d *decoder) settleEngine(path string, m *Monitor) {
	m.TickSet, m.GraceSet = d.given[path+".tick"], d.given[path+".grace"]
	m.pageEverySet = d.given[path+".incidents.page_every"]
	m.SetTick(m.Tick)
	if m.Change == nil && m.Anomaly == nil && m.Outbreak == nil {
		if d.given[path+".change"] {
			d.reportKey(path+".change", "is off, which leaves nothing to run; add anomaly or outbreak")
		}
		m.Change = processor.NewChange()
	}
	if c := m.Change; c != nil {
		// The engine would take each of these zeros for the default.
		for key, zero := range map[string]bool{
			"patience": c.Patience == 0, "alpha": c.Alpha == 0, "threshold": c.Threshold == 0, "accept_after": c.AcceptAfter == 0,
		} {
			key = path + ".change." + key
			if zero && d.given[key] {
				d.reportKey(key, "must be above 0; leave it out for its default")
			}
		}
	}
	m.Input.Paired = m.Paired()
	m.Input.FieldsOnly = m.Counter || m.Reduce == "count"
	m.Labels = new(m.Input.Labels())
	d.settleSeries(path, m)
	d.check(path, m.SetTimeZone(m.Input.TimeZone))
	if err := m.validateButForLabels(); err != nil && (m.TickSet || !fitsSomeTick(*m)) {
		d.check(path, err)
	}
}

// SetTick sets the tick, and the defaults that follow from it.
func (m *Monitor) SetTick(tick time.Duration) {
	m.Tick = tick
	if !m.GraceSet {
		m.Grace = tick
	}
	if m.Incidents != nil && !m.pageEverySet {
		incidents := *m.Incidents // a copy of the Monitor shares the section
		incidents.PageEvery = max(processor.NewIncidents().PageEvery, tick)
		m.Incidents = &incidents
	}
}

// validateButForLabels passes over a label that the input lacks, since scan may find it in a file or a flag.
func (m *Monitor) validateButForLabels() error {
	if err := m.Validate(); !errors.Is(err, label.ErrUnknown) {
		return err
	}
	return nil
}

// fitsSomeTick reports whether scan might infer a tick that makes the monitor valid: a patience of
// 30s is wrong only with the default one.
func fitsSomeTick(m Monitor) bool {
	for tick := time.Millisecond; tick < 30*24*time.Hour; tick *= 4 {
		m.SetTick(tick)
		if m.validateButForLabels() == nil {
			return true
		}
	}
	return false
}

func (d *decoder) settleTopics(path string, m *Monitor) {
	m.Input.Topic = m.Topic
	d.check(path+".input", m.Input.Validate())
	d.check(path, setting.OneOf("input.start", m.Start, "earliest", "latest"))
	d.check(path, setting.OneOf("output.format", m.Output.Format, "json", "avro"))
	d.settleSchemaVersion(path+".output.schema_version", m)
	if d.given[path+".repartition"] && d.given[path+".input.repartition"] {
		d.reportKey(path+".repartition", "and input.repartition are the same setting; keep one")
	}
	if m.CheckpointEvery <= 0 {
		d.reportKey(path+".checkpoint_every", "must be above 0")
	}
	for key, topic := range map[string]string{"input.topic": m.Topic, "output.topic": m.Output.Topic, "output.dead_letters": m.Output.DeadLetters} {
		if topic != "" {
			d.checkName(join(path, key), topic, maxTopic)
		}
	}
	m.Output.Topic = cmp.Or(m.Output.Topic, m.Name+".decisions")
	m.Output.DeadLetters = cmp.Or(m.Output.DeadLetters, m.Name+".dead-letters")
}

// settleSchemaVersion keeps Avro decisions from losing the fields that the monitor's settings ask for.
func (d *decoder) settleSchemaVersion(path string, m *Monitor) {
	version, avro := m.Output.SchemaVersion, m.Output.Format == "avro"
	switch {
	case !d.given[path]:
		if avro && (m.Incidents != nil || m.hasFamilies()) {
			m.Output.SchemaVersion = 2
		}
	case version != 1 && version != 2:
		d.reportKey(path, "is %d; use 1, or 2, which adds reason, labels and the fields of incidents", version)
	case version == 1 && avro && m.Incidents != nil:
		d.reportKey(path, "is 1, which lacks the fields of incidents; use 2, or turn incidents off")
	}
}

func (m *Monitor) hasFamilies() bool { return m.Change != nil && len(m.Change.Per) > 0 }

// checkLoops keeps what the service writes from coming back in, or from mixing.
func (d *decoder) checkLoops(monitors []Monitor) {
	const loop = "is %q, which is the %s topic of monitor %q; choose another"
	for i, m := range monitors {
		path := monitorPath(i) + ".output"
		for _, other := range monitors {
			if m.Output.Topic == other.Topic {
				d.reportKey(path+".topic", loop, other.Topic, "input", other.Name)
			}
			switch m.Output.DeadLetters {
			case other.Topic:
				d.reportKey(path+".dead_letters", loop, other.Topic, "input", other.Name)
			case other.Output.Topic:
				d.reportKey(path+".dead_letters", loop, other.Output.Topic, "output", other.Name)
			}
		}
	}
}

// checkService checks what scan and simulate can do without.
func (d *decoder) checkService(c *Config) {
	for i, m := range c.Monitors {
		path := monitorPath(i)
		if m.Topic == "" {
			d.reportKey(path+".input.topic", "is missing; name the topic that monitor %q reads", m.Name)
		}
		d.check(path, m.Validate()) // now with the default tick, and the input's labels
	}
}

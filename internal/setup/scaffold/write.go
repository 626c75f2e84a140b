package scaffold

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const lineWidth = 100

// YAML returns the whole configuration, given the sections that say where the servers are.
func (p *Plan) YAML(connections string) string {
	var w writer
	w.comment(fmt.Sprintf("Written by `processor init` from the last %d records of topic %s. docs/configuration.md describes every key.",
		p.sample.Records, p.sample.Topic))
	for _, warning := range p.Warnings {
		w.comment("Warning: " + warning + ".")
	}
	w.WriteString("\n" + connections + "\nmonitors:")
	for i, m := range p.Monitors {
		w.WriteString("\n")
		p.writeMonitor(&w, &m, i == 0)
	}
	return w.String()
}

func (p *Plan) writeMonitor(w *writer, m *Monitor, first bool) {
	in, v := m.Input, m.survey
	w.indent = 2
	w.comment(fmt.Sprintf("The sample has %d streams, such as %.80q. Decisions go to topic %s.decisions.", v.Streams, v.Names[0], m.Name))
	w.key("- name", scalar(m.Name), "")
	w.indent = 4
	w.key("input", "", "")
	w.indent = 6
	w.key("topic", scalar(p.sample.Topic), "")
	w.key("format", in.Format, "")
	w.optional("schema", scalar(p.options.SchemaFile), in.Schema != "")
	if in.Points != "" {
		w.key("points", scalar(in.Points), "Each element of this array is a point.")
	}
	w.comment(m.reasons["stream"])
	w.optional("stream", w.list(in.Stream), len(in.Stream) > 0)
	w.comment(m.reasons["time"])
	w.optional("time", scalar(in.Time), in.Time != "")
	w.optional("time_layout", scalar(in.TimeLayout), in.TimeLayout != "")
	w.comment("Each of these fields is a stream of its own.")
	if first {
		for _, reason := range slices.Sorted(maps.Keys(p.leftOut)) {
			w.comment(fmt.Sprintf("Left out, as they %s: %s.", reason, strings.Join(p.leftOut[reason], ", ")))
		}
	}
	w.key("values", w.list(in.Values), "")
	for field, values := range in.Filter {
		w.key("filter", "", "The topic mixes kinds of record, and these are this monitor's. A kind that was not in the sample is skipped until you add it.")
		w.indent += 2
		w.key(scalar(field), w.list(values), "")
		w.indent -= 2
	}
	if m.Repartition {
		w.key("repartition", "true", fmt.Sprintf("%d streams arrive on more than one partition, so records are routed by stream first.", v.Split))
	}
	w.key("start", "earliest", "It learns from the whole topic, and publishes the decisions in its past too. "+
		"To learn from two weeks and report only from now on, add warm_up: 14d.")
	w.indent = 4
	w.key("tick", human.FormatDuration(m.Tick), m.reasons["tick"])
	w.key("grace", human.FormatDuration(m.Grace), m.reasons["grace"])
	if m.Counter {
		w.key("counter", "true", "These values only rise, so their increase per tick is tested.")
	}
	m.writeAlerts(w)
}

func (m *Monitor) writeAlerts(w *writer) {
	w.key("change", "", "Which streams have changed? For fewer false alerts and slower true ones, add a patience below, such as patience: 30d.")
	w.indent = 6
	if len(m.Per) > 0 {
		families, largest := m.survey.Families(m.Per)
		w.key("per", w.list(m.Per), fmt.Sprintf("Streams that agree on these labels are a family. Each family has its own patience, so a growing fleet "+
			"does not blind it, and their false alerts add up. Families in the sample: %d, the largest of %s.", families, human.Count(largest, "stream")))
	}
	w.indent = 4
	w.key("incidents", "", "Related alerts become one incident, and only the strongest incidents are pages.")
	w.indent = 6
	if m.GroupBy != nil {
		w.key("group_by", w.list(m.GroupBy), "Alerts that agree on these labels belong together.")
	}
	w.key("page_every", human.FormatDuration(max(processor.NewIncidents().PageEvery, m.Tick)), "About one page in this long, if the monitor's days are alike.")
}

// writer writes YAML with a comment above each key.
type writer struct {
	strings.Builder
	indent int
}

func (w *writer) comment(text string) {
	prefix := strings.Repeat(" ", w.indent) + "#"
	line := prefix
	// A field's name may hold what would end the comment, or what YAML forbids.
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ' ' || !strconv.IsPrint(r) }) {
		if len(line)+1+len(word) > lineWidth && line != prefix {
			w.WriteString(line + "\n")
			line = prefix
		}
		line += " " + word
	}
	if line != prefix {
		w.WriteString(line + "\n")
	}
}

func (w *writer) key(key, value, comment string) {
	w.comment(comment)
	w.WriteString(strings.TrimRight(fmt.Sprintf("%*s%s: %s", w.indent, "", key, value), " ") + "\n")
}

func (w *writer) optional(key, value string, wanted bool) {
	if wanted {
		w.key(key, value, "")
	}
}

// list returns a flow sequence, on several lines where it is long.
func (w *writer) list(items []string) string {
	var text strings.Builder
	width := w.indent + len("values: [")
	for i, item := range items {
		item = scalar(item)
		if i > 0 && width+len(item)+3 > lineWidth {
			text.WriteString(",\n" + strings.Repeat(" ", w.indent+2))
			width = w.indent
		} else if i > 0 {
			text.WriteString(", ")
		}
		text.WriteString(item)
		width += len(item) + 2
	}
	return "[" + text.String() + "]"
}

var (
	plain    = regexp.MustCompile(`^[A-Za-z_/][\w./-]*$`)
	reserved = regexp.MustCompile(`^(?i:null|true|false|yes|no|on|off)$`)
)

// scalar spells text so that the configuration reads it back unchanged. Above all, a field called
// ${HOME} must not come to read the environment.
func scalar(text string) string {
	if plain.MatchString(text) && !reserved.MatchString(text) {
		return text
	}
	return strconv.Quote(strings.ReplaceAll(text, "${", "$${"))
}

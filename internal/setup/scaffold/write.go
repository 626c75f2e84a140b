package scaffold

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// YAML returns the whole configuration, given the sections that say where the servers are.
func (p *Plan) YAML(connections string) string {
	var w writer
	w.comment(fmt.Sprintf("Written by `processor init` from the last %s of topic %s. docs/configuration.md describes every key.",
		human.Count(int(p.sample.Records), "record"), p.sample.Topic))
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
	w.comment(fmt.Sprintf("The sample has %s, such as %q. Decisions go to topic %s.decisions.", human.Count(v.Streams, "stream"), v.Names[0], m.Name))
	w.key("- name", scalar(m.Name), "")
	w.indent = 4
	w.key("input", "", "")
	w.indent = 6
	w.key("topic", scalar(p.sample.Topic), "")
	w.key("format", in.Format, m.reasons["format"])
	w.optional("schema", scalar(p.options.SchemaFile), in.Schema != "")
	w.optional("message", scalar(in.Message), in.Message != "")
	w.optional("subject", scalar(in.Subject), in.Subject != "")
	w.optional("key_subject", scalar(in.KeySubject), in.KeySubject != "")
	if in.Points != "" {
		w.key("points", scalar(in.Points), "Each element of this array is a point.")
	}
	w.comment(m.reasons["stream"])
	w.optional("stream", w.list(in.Stream), len(in.Stream) > 0)
	w.optional("# stream", strings.ReplaceAll(w.list(m.lasting), "\n", "\n"+strings.Repeat(" ", w.indent)+"#"), len(m.lasting) > 0)
	w.comment(m.reasons["time"])
	w.optional("time", scalar(in.Time), in.Time != "")
	w.optional("time_layout", scalar(in.TimeLayout), in.TimeLayout != "")
	if len(in.Values) > 0 {
		w.comment("Each of these fields is a stream of its own.")
		p.writeLeftOut(w, first)
		w.key("values", w.list(in.Values), "")
	}
	if len(in.Counters) > 0 {
		w.key("counters", w.list(in.Counters), "These only rise in the sample, though their names do not say that they are counters.")
	}
	if len(in.Gauges) > 0 {
		w.key("gauges", w.list(in.Gauges), "These would be taken for counters, but keep falling in the sample.")
	}
	for field, values := range in.Filter {
		w.key("filter", "", m.reasons["filter"])
		w.indent += 2
		w.key(scalar(field), w.list(values), "")
		w.indent -= 2
	}
	if m.Repartition {
		w.key("repartition", "true", fmt.Sprintf("The sample has %s on more than one partition, so records are routed by stream first.", human.Count(v.Split, "stream")))
	}
	w.key("start", "earliest", "It learns from the whole topic, and publishes the decisions in its past too. "+
		"To learn from two weeks and report only from now on, add warm_up: 14d.")
	w.indent = 4
	if len(in.Measures) > 0 {
		w.comment(m.reasons["measures"])
		p.writeLeftOut(w, first)
		w.key("measures", "", "")
		for _, measure := range in.Measures {
			fmt.Fprintf(w, "%*s- %s\n", w.indent+2, "", measureText(measure))
		}
	}
	w.key("tick", human.FormatDuration(m.Tick), m.reasons["tick"])
	w.key("grace", human.FormatDuration(m.Grace), m.reasons["grace"])
	if m.Counter {
		w.key("counter", "true", "These values only rise, so their increase per tick is tested.")
	}
	m.writeAlerts(w)
}

func (p *Plan) writeLeftOut(w *writer, wanted bool) {
	if !wanted {
		return
	}
	for _, reason := range slices.Sorted(maps.Keys(p.leftOut)) {
		w.comment(fmt.Sprintf("Left out, as they %s: %s.", reason, strings.Join(p.leftOut[reason], ", ")))
	}
}

func measureText(m processor.Measure) string {
	text := "{name: " + scalar(m.Name)
	if m.Of != "" {
		text += ", of: " + scalar(m.Of)
	}
	text += ", reduce: " + m.Reduce
	for field, pattern := range m.Where { // init proposes one at most
		text += ", where: {" + scalar(field) + ": " + scalar(pattern) + "}"
	}
	if m.Over != "" {
		text += ", over: " + scalar(m.Over)
	}
	return text + "}"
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

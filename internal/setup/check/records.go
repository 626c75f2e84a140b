package check

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/audit"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// records samples the input, and explains it.
func (k *checker) records(ctx context.Context, m task.Monitor) {
	var v *sample.Survey
	var failure error
	s, err := sample.Take(ctx, k.servers.Kafka, m.Topic, k.limits, func(s *sample.Sample) bool {
		v, failure = s.Survey(ctx, m.Input, k.servers.Registry)
		return failure != nil || v.Settled() || v.Unreadable.Total == v.Records
	})
	switch {
	case err != nil:
		k.fail("%v", err)
	case failure != nil && k.registryDown:
		k.untried("Its records, which need the registry.")
	case failure != nil:
		k.fail("%v", failure)
	case s.Records == 0:
		k.untried("The input settings, since topic %s has no committed record yet.", m.Topic)
	default:
		k.explain(m, s, v)
		k.contexts(ctx, m, s)
		k.audit(ctx, m, s, v)
	}
}

// contexts warns where records may be read with another context's schema, which can fit them and mean something else.
func (k *checker) contexts(ctx context.Context, m task.Monitor, s *sample.Sample) {
	namesSchema := func(r sample.Record) bool { return len(r.SchemaHeader) > 0 || len(r.Value) > 0 && r.Value[0] == 0 }
	if k.servers.Registry == nil || k.registryDown || !slices.ContainsFunc(slices.Concat(s.Latest(100).Partitions...), namesSchema) {
		return
	}
	switch doubt, err := k.servers.Registry.ContextDoubt(ctx, m.Input); {
	case err != nil:
		k.note("It is not known whether the registry has several contexts: %v", err)
	case doubt != "":
		k.warn(`Records may be read with the wrong schema: %s. Name the producers' context, as in input.subject: ":.prod:", or ":.:" for the default.`, doubt)
	}
}

// audit says where the monitor would watch the wrong thing.
func (k *checker) audit(ctx context.Context, m task.Monitor, s *sample.Sample, v *sample.Survey) {
	subject := audit.Subject{Monitor: m.Monitor.Monitor, Input: m.Input, Sample: s, Survey: v, Registry: k.servers.Registry}
	for _, other := range k.config.Monitors {
		if other.Topic == m.Topic && other.Name != m.Name {
			subject.Siblings = append(subject.Siblings, other.Input)
		}
	}
	findings, err := audit.Of(ctx, subject)
	if err != nil {
		k.fail("%v", err)
	}
	for _, f := range findings {
		text := strings.ToUpper(f.Text[:1]) + f.Text[1:] + "."
		if key, _, _ := strings.Cut(f.Text, " "); strings.Contains(key, ".") { // a key keeps its case
			text = f.Text + "."
		}
		switch f.Level {
		case audit.Nonsense:
			k.fail("%s", text)
		case audit.Doubt:
			k.warn("%s", text)
		default:
			k.note("%s", text)
		}
	}
}

// explain runs the engine on a sample that is not empty, and says what the service would do.
func (r *report) explain(m task.Monitor, s *sample.Sample, v *sample.Survey) {
	outline, err := m.Outline()
	var outcome *sample.Outcome
	if err == nil {
		outcome, err = v.Run(m.Monitor.Monitor, m.Repartition)
	}
	if err != nil {
		r.fail("%v", err)
		return
	}
	extent := "the last"
	if s.Whole() {
		extent = "all"
	}
	r.line("sample", "Read %s %s of topic %s, from %s, and decoded %s.",
		extent, human.Count(s.Records, "record"), m.Topic, human.Count(len(s.Partitions), "partition"), human.Count(v.Values, "value"))
	r.unused(v, outcome)
	if v.Streams == 0 {
		return
	}
	r.streams(m, s, v)
	for _, concern := range health.SelectionConcerns(m.Monitor.Monitor, v.Keys()) {
		r.warn("%s.", concern.Text)
	}
	r.warmUp(m, outline, v, outcome)
	families := r.families(m.Change, v)
	for _, text := range falseAlerts(outline, v.Streams, families) {
		r.line("alerts", "%s", text)
	}
	r.trial(m, v, outcome)
	state := stateBytes(outline, v)
	r.line("memory", "Its streams need about %s, divided among the instances, beside a few MB for each partition being read. "+
		"Give Redis %s: room for two checkpoints.", size(state), size(2*state))
}

var remedies = map[string]string{
	"late":             "Raise grace.",
	"ahead":            "Check that source's clock, and input.time_zone.",
	"missing_field":    "Check the input's fields, or leave such records out with input.filter.",
	"bad_time":         "Check input.time and input.time_layout.",
	"too_many_streams": "Check input.stream for a field that differs in every record, or raise max_streams.",
}

// unused accounts for the records that the monitor would not use.
func (r *report) unused(v *sample.Survey, outcome *sample.Outcome) {
	dead, say := v.Unreadable.Total+outcome.Rejected.Total, r.warn
	switch {
	case dead == 0:
		r.ok("No sampled record would be dead-lettered.")
	case 10*dead >= 9*v.Records, 2*outcome.Rejected.Total > v.Records:
		say = r.fail
	}
	for _, letters := range []*sample.Letters{&v.Unreadable, &outcome.Rejected} {
		for _, reason := range letters.Reasons() {
			n := letters.Counts[reason]
			say("%s", strings.TrimSpace(fmt.Sprintf("%s (%s%%) would be dead-lettered as %s, such as %s. %s",
				human.Count(n, "record"), rough(100*float64(n)/float64(v.Records)), reason, letters.Examples[reason], remedies[reason])))
		}
	}
	skipped := v.Skipped
	if skipped.Tombstones+skipped.Nulls+skipped.Filtered > 0 {
		r.line("sample", "Skipped and counted: %s, %s, and %d that the filter leaves out.",
			human.Count(skipped.Tombstones, "tombstone"), human.Count(skipped.Nulls, "null"), skipped.Filtered)
	}
	if v.Values == 0 && 10*dead < 9*v.Records {
		r.fail("No sampled record gives a value. Check input.filter, and input.values or measures.")
	}
}

func (r *report) streams(m task.Monitor, s *sample.Sample, v *sample.Survey) {
	text := fmt.Sprintf("%s, such as %q.", human.Count(v.Streams, "stream"), v.Names)
	if v.Gap > 0 && (v.Described || m.Measures == nil) { // events keep no time
		text += " A stream has a value about every " + human.FormatDuration(v.Gap) + "."
	}
	if !s.Whole() && !v.Settled() {
		text += " The sample is too short to be sure that these are all; --records raises its limit."
	}
	r.line("streams", "%s", text)
	if 10*v.Once > 9*len(v.Series) && v.Streams >= 100 && v.To.Sub(v.From) > 10*m.Tick {
		r.warn("Nearly every stream has only one value, so none would ever be judged. Check input.stream, or the key, for something that differs in every record.")
	}
	if v.Gap >= 2*m.Tick && v.Steady && (v.Described || m.Measures == nil) {
		r.warn("The tick, %s, is shorter than that, so most ticks have nothing to test. Set tick: %s.",
			human.FormatDuration(m.Tick), human.FormatDuration(v.Gap))
	}
	if v.From.Year() < 1980 {
		r.warn("Event times begin at %s. Check input.time and input.time_layout.", v.From.Format(time.RFC3339))
	}
	if v.Split > 0 && !m.Repartition {
		say := r.warn
		if 2*v.Split > v.Streams {
			say = r.fail
		}
		say("The sample has %s on several partitions, so each worker would see only a part. Set input.repartition: true, or key the topic by stream.",
			human.Count(v.Split, "stream"))
	}
}

// families says how change divides the sampled streams, and returns into how many families.
func (r *report) families(c *processor.Change, v *sample.Survey) int {
	if c == nil {
		return 0
	}
	families, largest := v.Families(c.Per)
	switch {
	case len(c.Per) == 0:
		r.line("families", "With no change.per, the sample is one family, of %s.", human.Count(largest, "stream"))
	case families == 1:
		r.line("families", "By %s, the sample is one family, of %s.", strings.Join(c.Per, " and "), human.Count(largest, "stream"))
	default:
		r.line("families", "By %s, the sample has %s families, the largest of %s.",
			strings.Join(c.Per, " and "), human.Whole(int64(families)), human.Count(largest, "stream"))
	}
	return families
}

func (r *report) warmUp(m task.Monitor, outline processor.Outline, v *sample.Survey, outcome *sample.Outcome) {
	if outline.WarmUp == 0 {
		r.line("warm-up", "None: a stream is judged from its first value.")
		return
	}
	needed := float64(outline.WarmUp) * float64(max(m.Tick, v.Gap))
	text := fmt.Sprintf("A stream is judged after %s with a value, which takes %s.", human.Count(outline.WarmUp, "tick"), span(needed, 1))
	switch warm := outcome.Health.Streams - outcome.Health.Learning; {
	case m.WarmUp > 0 && float64(m.WarmUp) < needed:
		text += " input.warm_up is shorter than that."
	case m.WarmUp > 0:
		text += " input.warm_up covers that, if the topic reaches back so far."
	case m.Start == "latest":
		text += " With start: latest that time is yet to come; input.warm_up would learn from the topic's history."
	case warm > 0:
		text += fmt.Sprintf(" The sampled history alone is enough for %d of %s.", warm, human.Count(outcome.Health.Streams, "stream"))
	default:
		text += " It starts from the topic's history, of which the sample covers " + span(float64(v.To.Sub(v.From)), 1) + "."
	}
	if m.Change != nil && m.Change.Detector == "auto" {
		text += " In a stream's first few hundred values, only very large changes show."
	}
	r.line("warm-up", "%s", text)
}

func (r *report) trial(m task.Monitor, v *sample.Survey, outcome *sample.Outcome) {
	var raised []string
	for _, kind := range slices.Sorted(maps.Keys(outcome.Raised)) {
		noun := string(kind)
		if kind != processor.KindIncident {
			noun += " alert"
		}
		raised = append(raised, human.Count(outcome.Raised[kind], noun))
	}
	if len(raised) == 0 {
		raised = []string{"nothing"}
	}
	r.line("trial", "Started cold on the sample, from %s to %s, it raises %s. `processor replay` shows what it makes of the whole topic.",
		v.From.Format(time.RFC3339), v.To.Format(time.RFC3339), strings.Join(raised, " and "))
	for _, concern := range health.Of(outcome.Health).Concerns(m.Change) {
		if concern.Kind != "split" { // which the survey has counted
			r.warn("%s.", concern.Text)
		}
	}
}

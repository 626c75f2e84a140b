package audit

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

const (
	glanceRecords = 200    // enough to see which fields there are
	trialRecords  = 40_000 // each trial decodes them anew
	mostTrials    = 12     // fields that are tried as labels
)

// merged objects to streams that hold several sources' values. Events share a stream too, but no field parts them
// into streams that each report steadily.
func (a *audit) merged(ctx context.Context) error {
	v := a.Survey
	clashing := 100*v.Clashes > v.Values
	if a.readsSeries() && clashing {
		a.say(Doubt, "it would merge distinct series: %s of the sampled values differ from another with the same labels and time. "+
			"Have each source send a label of its own, such as its host", human.Whole(v.Clashes))
	}
	if !a.keepsApart() || !clashing && v.Steady && 3*v.Gap > 2*a.Monitor.Tick {
		return nil
	}
	candidates, err := a.unusedLabels(ctx)
	if err != nil || len(candidates) == 0 {
		return err
	}
	recent := a.Sample.Latest(trialRecords)
	before, err := a.try(ctx, recent, a.Input)
	if err != nil {
		return err
	}
	fields, after, err := a.part(ctx, recent, before, candidates)
	if err != nil || len(fields) == 0 {
		return err
	}
	level := Doubt
	switch {
	case clashing && 10*after.Clashes <= before.Clashes && (after.Steady || before.Gap == 0):
		if 4*before.Clashes >= before.Values {
			level = Nonsense
		}
	case !clashing && after.Steady && 2*after.Gap >= 3*before.Gap: // the sources take turns
	default:
		return nil
	}
	a.say(level, "it would merge distinct series: %s would hold the values of %d, which differ in %s. Add that to input.stream, "+
		"or take their mean or sum with measures", human.Count(before.Streams, "stream"), after.Streams, strings.Join(fields, " and "))
	return nil
}

// scattered objects to a stream for each request or user.
func (a *audit) scattered() {
	const fewest = 20 // series
	v, at := a.Survey, slices.IndexFunc(a.Input.Stream, clue.PerEvent)
	if at >= 0 && !a.readsSeries() && len(v.Series) >= fewest && v.Typical == 1 && !v.Steady && v.To.After(v.From) {
		a.say(Nonsense, "input.stream has %s, so most streams have a single event, and would never be judged. Name a field with few values, such as the service",
			a.Input.Stream[at])
	}
}

// keepsApart reports whether each stream is meant to hold the values of one source.
func (a *audit) keepsApart() bool {
	return a.readsValues() && (a.Monitor.Counter || !slices.Contains([]string{"sum", "min", "max"}, a.Monitor.Reduce))
}

// part adds to the stream's fields those that part its values best, one at a time, and returns them with their survey.
func (a *audit) part(ctx context.Context, s *sample.Sample, before *sample.Survey, candidates []string) (fields []string, best *sample.Survey, err error) {
	in := a.Input
	if len(in.Stream) == 0 {
		in.Stream = []string{"key?"}
	}
	for best = before; len(fields) == 0 || 10*best.Clashes > before.Clashes; {
		chosen, base := "", best
		for _, field := range candidates {
			trial := in
			trial.Stream = append(slices.Clone(in.Stream), field+"?")
			v, err := a.try(ctx, s, trial)
			if err != nil {
				return nil, nil, err
			}
			repeats := v.Typical > 1 || before.Gap == 0 // an event's id parts anything
			fewer := 10*v.Clashes < 9*base.Clashes && v.Clashes < best.Clashes
			if repeats && (fewer || before.Clashes == 0 && v.Steady && v.Gap > best.Gap) {
				chosen, best = field, v
			}
		}
		if chosen == "" {
			break
		}
		fields = append(fields, chosen)
		in.Stream = append(slices.Clone(in.Stream), chosen+"?")
	}
	return fields, best, nil
}

// unusedLabels returns the fields that might name a source, and have no use.
func (a *audit) unusedLabels(ctx context.Context) (paths []string, err error) {
	fields, err := a.fields(ctx)
	used := slices.Concat(a.Input.Labels(), a.Input.Values, []string{a.Input.Time})
	for _, f := range fields {
		x, notNumber := strconv.ParseFloat(f.Sample, 64)
		sort := clue.SortOf(f.Path, []float64{x})
		names := f.Kind == "text" && notNumber != nil || sort == clue.IDs || sort == clue.Ports
		if names && !slices.Contains(used, f.Path) && len(paths) < mostTrials {
			paths = append(paths, f.Path)
		}
	}
	if len(a.Input.Stream) > 0 && !slices.Contains(used, "key") && !slices.Contains(paths, "key") {
		paths = append(paths, "key")
	}
	return paths, err
}

// fields returns the fields of the latest records, each once.
func (a *audit) fields(ctx context.Context) (all []schema.Field, err error) {
	decoder, err := schema.NewDecoder(a.Input, a.Registry)
	if err != nil {
		return nil, err
	}
	seen := map[string]bool{}
	for _, r := range slices.Concat(a.Sample.Latest(glanceRecords).Partitions...) {
		fields, _, err := decoder.Fields(ctx, &r.Record)
		if _, unreadable := errors.AsType[*schema.Unreadable](err); err != nil && !unreadable {
			return nil, err
		}
		for _, f := range fields {
			if f.Kind != "null" && !seen[f.Path] {
				seen[f.Path] = true
				all = append(all, f)
			}
		}
	}
	return all, nil
}

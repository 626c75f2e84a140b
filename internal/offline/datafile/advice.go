package datafile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// Advice names a setting that would suit the files better, if there is one.
func (d *Data) Advice() string { return d.advice }

// advise gives only the advice that does most: the right format also settles the counters, and events have none.
func (l *loader) advise(c *census) string {
	if len(l.Measures) > 0 {
		return ""
	}
	return cmp.Or(l.adviseFormat(), l.adviseMeasures(), l.adviseCounters(c))
}

// formatOfMost returns the format that describes itself which most of the records are in, if any.
func formatOfMost(sampled []sampledRecord) string {
	sampled = sampled[:min(len(sampled), trialLines)]
	counts := map[string]int{}
	for _, r := range sampled {
		name, _ := schema.Recognize(r.value)
		counts[name]++
		if 2*counts[name] > len(sampled) {
			return name
		}
	}
	return ""
}

func (l *loader) adviseFormat() string {
	for _, s := range l.records {
		if format, ok := seriesFormats[s.resembles]; ok && s.format == "json" && l.Format == "" && !l.byFields() {
			return fmt.Sprintf("this looks like %s, but is read by its fields, so counters are tested as gauges; "+
				"--input-format %s reads each series as what it is", format.title, s.resembles)
		}
	}
	return ""
}

var statusTerms = clue.Terms("status status_code")

func (l *loader) adviseMeasures() string {
	if len(l.Values) > 0 || l.AsKeyless {
		return ""
	}
	var all []*roles
	for _, s := range l.records {
		all = append(all, s.roles)
	}
	for _, t := range l.tables {
		all = append(all, t.roles)
	}
	ofNoRequest := func(name string) bool { return !clue.OfRequest(name) && !statusTerms.Ends(name) }
	for _, r := range all {
		if r == nil {
			continue
		}
		if signs := slices.DeleteFunc(slices.Concat(r.Stream, r.Values, r.Ignored), ofNoRequest); len(signs) > 1 {
			return fmt.Sprintf("the rows look like requests, as they have %s, but each number is tested as a gauge; "+
				"`measures` in a --config would give their rate, errors and latency", list(signs, 3))
		}
	}
	return ""
}

// climb follows the values of one series for as long as they do not fall.
type climb struct {
	last   float64
	stream uint32
	rises  uint8 // up to manyRises
	begun  bool
	fell   bool
}

// manyRises is more than a gauge's short run of them.
const manyRises = 20

func (c *climb) add(p point) {
	c.fell = c.fell || p.value < c.last // from zero at first, since no counter is negative
	if c.begun && p.value > c.last && c.rises < manyRises {
		c.rises++
	}
	c.last, c.stream, c.begun = p.value, p.stream(), true
}

func (l *loader) adviseCounters(c *census) string {
	if l.FieldsOnly || l.Paired || len(l.Gauges) > 0 {
		return "" // the monitor has said what its values are
	}
	var names []string
	for _, climb := range c.climbs {
		if climb.fell || climb.rises < manyRises {
			continue
		}
		if name := string(l.data.numbered[climb.stream].name); clue.NamingOf(name) != clue.OfLevel {
			names = append(names, name)
		}
	}
	if names == nil {
		return ""
	}
	setting := "set `counter: true` for them"
	if len(l.series) > 0 {
		setting = "name their metrics in `input.counters`"
	}
	slices.Sort(names)
	return fmt.Sprintf("some streams only ever rise, but are tested as gauges: %s; if they are counters, %s in a --config",
		list(slices.Compact(names), 4), setting)
}

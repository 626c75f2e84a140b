package processor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

// Measure makes a stream from events, or from the series of a metric. The same list goes to the Monitor, and to the
// schema.Input whose Decoder feeds it.
type Measure struct {
	Name string
	Of   string // a field of an event, or a metric; empty: each event counts
	// Reduce is count, sum, mean, min, max, last, or a percentile such as p99. Empty is count with no Of, and
	// otherwise sum for a counter and mean for the rest.
	Reduce string
	Where  Where  // the events or series that it takes, by their fields or labels
	Over   string // another measure, by which this one is divided
}

func (m Measure) counts() bool { return m.Reduce == "count" || m.Of == "" }

// definition returns what gives the measure's streams their meaning.
func (m Measure) definition() string {
	text := fmt.Sprintf("%s of %q", cmp.Or(m.Reduce, "the default"), m.Of)
	if m.counts() {
		text = fmt.Sprintf("count of %q", m.Of)
	}
	if len(m.Where) > 0 {
		text += fmt.Sprintf(" where %v", map[string]string(m.Where))
	}
	if m.Over != "" {
		text += " over " + m.Over
	}
	return text
}

func (m Monitor) measures() []Measure { return orZero(m.Measures) }

func (m Monitor) hasRatios() bool {
	return slices.ContainsFunc(m.measures(), func(m Measure) bool { return m.Over != "" })
}

// hasCounts reports whether some streams are zero in a tick that has nothing.
func (m Monitor) hasCounts() bool {
	return slices.ContainsFunc(m.measures(), func(m Measure) bool { return m.counts() && m.Over == "" })
}

func (p *plan) validateMeasures() error {
	measures := p.measures()
	for i := range measures {
		if err := validateMeasure(measures, i); err != nil {
			return setting.In(fmt.Sprintf("measures[%d]", i), err)
		}
	}
	if len(measures) == 0 {
		return nil
	}
	return cmp.Or(
		require(!p.Counter, "counter", "cannot be used with measures. A format that describes itself says which series are counters; see input.counters"),
		require(p.Reduce == "mean", "reduce", "cannot be used with measures; each has its own"),
		require(!p.takesPValues() && !p.traits.NeedsEValues && !p.traits.NeedsPairs, "measures", "cannot be used with p-values, e-values or pairs"),
	)
}

func validateMeasure(all []Measure, i int) error {
	m := all[i]
	named := func(name string) int {
		return slices.IndexFunc(all, func(other Measure) bool { return other.Name == name })
	}
	_, _, known := point.ParseReduce(m.Reduce)
	_, unnamed := m.Where[""]
	err := cmp.Or(
		require(m.Name != "", "name", "is missing"),
		require(!strings.Contains(m.Name, "/"), "name", "has a slash, which parts a stream's labels; choose another"),
		require(named(m.Name) == i, "name", "is %q, as an earlier measure's is; give each its own", m.Name),
		require(known || m.Reduce == "", "reduce", "is %q; use count, sum, mean, min, max, last, or a percentile such as p99 or p99.9", m.Reduce),
		require(m.Of != "" || m.Reduce == "" || m.Reduce == "count", "of", "is missing; name the field or the metric to take the %s of", m.Reduce),
		require(!unnamed, "where", "has an empty name"),
	)
	if err != nil || m.Over == "" {
		return err
	}
	switch below := named(m.Over); {
	case below < 0 || below == i:
		return setting.Errorf("over", "is %q, which is not the name of another measure", m.Over)
	case all[below].Over != "":
		return setting.Errorf("over", "is %q, which is a ratio itself; divide by a count or a sum", m.Over)
	case !m.adds() || !all[below].adds():
		return setting.Errorf("over", "needs reduce count or sum, both here and in %q", m.Over)
	}
	return nil
}

// adds reports whether the measure can be a side of a ratio. There, no Reduce means sum.
func (m Measure) adds() bool { return m.counts() || m.Reduce == "sum" || m.Reduce == "" }

package scaffold

import (
	"context"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/audit"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// inferSeries returns the one monitor of a topic whose records describe themselves.
func (p *Plan) inferSeries(ctx context.Context, format string, registry *schema.Registry) ([]Monitor, error) {
	m := Monitor{Input: p.input(format), reasons: map[string]string{
		"format": "The records describe themselves: each series is a stream, with its labels. Of a counter, the increase per tick is tested.",
	}}
	v, err := p.sample.Survey(ctx, m.Input, registry)
	if err != nil {
		return nil, err
	}
	var unwanted []string
	quantities := v.Quantities(m.Input)
	for _, q := range quantities {
		// collectd does not say where it has made rates of its counters, and an idle one's are whole numbers too.
		rates := func(other *sample.Quantity) bool { return other.Name == q.Name && other.Kind == point.Gauge }
		switch {
		case strings.Contains(q.Name, "*"): // as a pattern it would take others too
		case q.Sort() != "":
			unwanted = append(unwanted, "!"+q.Name)
		case q.Kind == point.Presumed && (q.Falls() || slices.ContainsFunc(quantities, rates)):
			m.Input.Gauges = append(m.Input.Gauges, q.Name)
		case q.Kind == point.Gauge && q.Movements.Counts() && !audit.StatesTypes(format):
			m.Input.Counters = append(m.Input.Counters, q.Name)
		}
	}
	if len(unwanted) > 0 && len(unwanted) < len(quantities) {
		m.Input.Filter = map[string][]string{label.Metric: slices.Compact(unwanted)}
		m.reasons["filter"] = "All metrics are read but these, which look like ids, times or codes."
	}
	m.Input.Stream = p.options.Stream
	if p.options.Stream != nil {
		m.reasons["stream"] = "The labels to keep. Series that agree on them are one stream: counters are summed, and gauges averaged."
		return []Monitor{m}, nil
	}
	p.outlastDeploys(&m, v)
	return []Monitor{m}, nil
}

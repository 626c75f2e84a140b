package processor

import (
	"cmp"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/baseline"
	"github.com/shiftwatch-stream/shiftwatch/processor/criticism"
	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/traits"
	"github.com/shiftwatch-stream/shiftwatch/processor/onlinefdr"
)

// plan is a valid Monitor with every default filled in and its methods built.
type plan struct {
	Monitor
	ticks    ticks
	day      int64 // in ticks, and leastDayTicks at least
	labels   label.Names
	zone     *time.Location
	ignored  ignored           // for every stream
	bar      float64           // 1/α, or the empirical threshold: the evidence of a candidate
	learned  bool              // the baseline is learned, by choice or by default
	subtract bool              // the detector sees each value less its forecast
	model    *baseline.Model   // nil where nothing needs a forecast
	detector detector.Detector // nil without Change
	traits   traits.Traits     // the detector's
	rule     *onlinefdr.Rule   // nil without Anomaly

	ratios      bool                // some measure is one
	hasFamilies bool                // the monitor is not one family
	overridden  []detector.Detector // for each override
	selectors   []Where             // of the overrides, and of the periods that hold for some streams only
}

func newPlan(m Monitor) (*plan, error) {
	if m.Tick < time.Millisecond || m.Tick > year {
		return nil, setting.Errorf("tick", "must be between 1ms and a year")
	}
	m = m.withDefaults()
	d, needs, err := m.newDetector()
	p := &plan{Monitor: m, ticks: ticks(m.Tick), labels: orZero(m.Labels), detector: d, traits: needs}
	// The detector's own error comes last, since a wrong level would show there under another key.
	if err := cmp.Or(p.validate(), setting.In("change", err)); err != nil {
		return nil, err
	}
	zone, err := timestamp.LoadZone(m.TimeZone)
	if err != nil {
		return nil, setting.In("input", err)
	}
	p.zone = zone
	p.day = max(p.ticks.covering(24*time.Hour), leastDayTicks)
	p.ratios = m.hasRatios()
	p.hasFamilies = len(m.per()) > 0
	if err := p.planSelection(); err != nil {
		return nil, err
	}
	if m.Change != nil {
		p.bar = m.Change.bar(m.Tick)
	}
	p.planBaseline()
	if a := m.Anomaly; a != nil {
		p.rule, err = onlinefdr.New(onlinefdr.Options{Rule: a.Rule, Alpha: a.Alpha, Decay: a.Decay, Smoothing: a.Smoothing, Lag: a.Lag})
		if err != nil {
			return nil, setting.In("anomaly", err)
		}
	}
	// The labels come last, since a caller that does not know them yet passes over this one error.
	if err := p.validateLabels(); err != nil {
		return nil, err
	}
	return p, nil
}

// planBaseline settles whether there is a forecast, and what the detector sees of it.
func (p *plan) planBaseline() {
	needed := p.traits.NeedsForecast || p.Anomaly != nil && p.Anomaly.Score == "learned"
	asked := p.Baseline == "learned"
	p.learned = asked || needed && p.Baseline == ""
	p.subtract = p.learned && !p.traits.NeedsEValues && (asked || !p.traits.KnowsMean)
	if p.learned || needed {
		p.model = baseline.New(baseline.Options{Tick: p.Tick, Flat: !p.learned})
	}
}

func (m Monitor) withDefaults() Monitor {
	m.Change = own(m.Change)
	m.Anomaly = own(m.Anomaly)
	m.Outbreak = own(m.Outbreak)
	if m.Change == nil && m.Anomaly == nil && m.Outbreak == nil {
		m.Change = NewChange()
	}
	m.Incidents = own(m.Incidents)
	if m.Incidents != nil && m.Incidents.GroupBy == nil {
		m.Incidents.GroupBy = m.per()
	}
	if m.Counter {
		m.Reduce = cmp.Or(m.Reduce, "last")
	}
	m.Reduce = cmp.Or(m.Reduce, "mean")
	if m.ForgetAfter == 0 {
		// The upper limit bounds the work of filling a gap with zeros.
		weekOfTicks := min(7*24*time.Hour/max(m.Tick, 1), 10_080)
		m.ForgetAfter = max(max(weekOfTicks, 100)*m.Tick, 2*m.SilenceAfter)
	}
	return m
}

// own copies a section, so that the caller may go on changing theirs.
func own[T any](section *T) *T {
	if section == nil {
		return nil
	}
	return new(*section)
}

// orZero returns what the pointer points to, or the zero value for nil.
func orZero[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

func (m Monitor) periods() []Period { return orZero(m.Ignore) }

func (m Monitor) per() []string { return orZero(m.Change).Per }

func (m Monitor) overrides() []Override { return orZero(m.Change).Overrides }

func (o Override) setsSize() bool { return o.MinChange != nil || o.MinShare != nil }

func (m Monitor) takesPValues() bool { return m.Anomaly != nil && m.Anomaly.Score == "p-value" }

// newDetector returns the detector, which is nil without Change, and its traits. Beside an error they are
// those under its defaults, so that the rest of the monitor can still be checked against them.
func (m Monitor) newDetector() (detector.Detector, traits.Traits, error) {
	if m.Change == nil {
		return nil, traits.Traits{}, nil
	}
	d, err := detector.New(m.Change.detectorOptions(m.Tick))
	if err != nil {
		plain := NewChange()
		plain.Detector = m.Change.Detector
		standIn, _ := detector.New(plain.detectorOptions(m.Tick)) // nil where there is none of that name
		return nil, traits.Of(standIn), err
	}
	return d, traits.Of(d), nil
}

// bar returns the evidence of a candidate.
func (c *Change) bar(tick time.Duration) float64 { return cmp.Or(c.Threshold, c.inverseAlpha(tick)) }

func (c *Change) inverseAlpha(tick time.Duration) float64 {
	switch {
	case c.Alpha != 0:
		return 1 / c.Alpha
	case c.Patience != 0:
		return float64(c.Patience) / float64(tick)
	case tick > time.Hour: // a day would be too few ticks to promise anything
		return 100
	default:
		return float64(24*time.Hour) / float64(tick)
	}
}

func (c *Change) detectorOptions(tick time.Duration) detector.Options {
	bar := c.bar(tick)
	o := detector.Options{
		Name: c.Detector, Mean: c.Mean, SD: c.SD, Shift: c.Shift, Form: c.Form, Direction: c.Direction,
		Statistic: c.Statistic, Lifetime: c.Guarantee == "lifetime", Alpha: 1 / bar, Tick: tick,
		MinChange: c.MinChange, MinShare: c.MinShare, AcceptAfter: c.AcceptAfter,
	}
	if c.Recover {
		// A worker does not know K, and a cap that depended on its own share of the streams would
		// tie decisions to the partitioning. So the cap leaves room for any fleet.
		o.Cap = 1e9 * max(bar, 1)
		if c.Guarantee == "fixed-time" {
			o.Cap *= 1e6 // these thresholds also grow with the monitor's age
		}
	}
	return o
}

func (o *Outbreak) options() criticism.Options {
	return criticism.Options{
		Test: o.Test, Residuals: o.Residuals, Direction: o.Direction, Identify: o.Identify,
		Alpha: o.Alpha, Permutations: o.Permutations, Block: o.Block, SetAside: o.SetAside,
	}
}

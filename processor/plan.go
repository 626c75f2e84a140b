package processor

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/processor/baseline"
	"github.com/shiftwatch-stream/shiftwatch/processor/criticism"
	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
	"github.com/shiftwatch-stream/shiftwatch/processor/onlinefdr"
)

// plan is a valid Monitor with every default filled in and its methods built.
type plan struct {
	Monitor
	ticks    ticks
	bar      float64           // 1/α, or the empirical threshold: the evidence of a candidate
	learned  bool              // the baseline is learned, by choice or by default
	subtract bool              // the detector sees each value less its forecast
	model    *baseline.Model   // nil where nothing needs a forecast
	detector detector.Detector // nil without Change
	rule     *onlinefdr.Rule   // nil without Anomaly
}

func newPlan(m Monitor) (*plan, error) {
	if m.Tick < time.Millisecond || m.Tick > year {
		return nil, setting.Errorf("tick", "must be between 1ms and a year")
	}
	m = m.withDefaults()
	err := m.validate()
	if err != nil {
		return nil, err
	}
	p := &plan{Monitor: m, ticks: ticks(m.Tick)}
	p.learned = m.Baseline == "learned" || m.Baseline == "" && m.needsForecast()
	// A mean that the user gave is about the values, unless the user also asked for the baseline.
	p.subtract = p.learned && !m.takesEValues() && (m.Baseline != "" || m.Change == nil || m.Change.Detector != "gaussian" || m.Change.Mean == nil)
	if p.learned || m.needsForecast() {
		p.model = baseline.New(baseline.Options{Tick: m.Tick, Flat: !p.learned})
	}
	if m.Change != nil {
		p.bar = cmp.Or(m.Change.Threshold, m.Change.inverseAlpha(m.Tick))
		p.detector, err = detector.New(p.detectorOptions())
		if err != nil {
			return nil, setting.In("change", err)
		}
	}
	if a := m.Anomaly; a != nil {
		p.rule, err = onlinefdr.New(onlinefdr.Options{Rule: a.Rule, Alpha: a.Alpha, Decay: a.Decay, Smoothing: a.Smoothing, Lag: a.Lag})
		if err != nil {
			return nil, setting.In("anomaly", err)
		}
	}
	return p, nil
}

func (m Monitor) withDefaults() Monitor {
	m.Change = own(m.Change)
	m.Anomaly = own(m.Anomaly)
	m.Outbreak = own(m.Outbreak)
	if m.Change == nil && m.Anomaly == nil && m.Outbreak == nil {
		m.Change = NewChange()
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

func (m Monitor) needsForecast() bool {
	return m.Change != nil && m.Change.Detector == "auto" || m.Anomaly != nil && m.Anomaly.Score == "learned"
}

func (m Monitor) takesPValues() bool { return m.Anomaly != nil && m.Anomaly.Score == "p-value" }
func (m Monitor) takesEValues() bool { return m.Change != nil && m.Change.Detector == "e-value" }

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

func (p *plan) detectorOptions() detector.Options {
	c := p.Change
	o := detector.Options{
		Name: c.Detector, Mean: c.Mean, SD: c.SD, Shift: c.Shift, Form: c.Form, Direction: c.Direction,
		Statistic: c.Statistic, Lifetime: c.Guarantee == "lifetime", Alpha: 1 / p.bar, Tick: p.Tick,
	}
	if c.Recover {
		// A worker does not know K, and a cap that depended on its own share of the streams would
		// tie decisions to the partitioning. So the cap leaves room for any fleet.
		o.Cap = 1e9 * math.Max(p.bar, 1)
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

// Outline is what follows from a monitor's settings.
type Outline struct {
	Monitor     Monitor // with its defaults filled in, but for Baseline
	Alpha       float64 // the level of change, or 0 without it
	WarmUp      int     // the values that a stream needs before it can be judged
	StreamBytes int     // the state of one stream, apart from its name and its open ticks

	// Shape holds, by key, the settings that give the state its meaning. State cannot be kept
	// across a change in one of them.
	Shape map[string]string
}

// Outline validates the monitor and returns what follows from its settings.
func (m Monitor) Outline() (Outline, error) {
	p, err := newPlan(m)
	if err != nil {
		return Outline{}, err
	}
	o := Outline{Monitor: p.Monitor, StreamBytes: 8 * newLayout(p).words, Shape: p.shape()}
	if p.model != nil {
		o.WarmUp = p.model.WarmUp()
	}
	if p.Change != nil {
		o.Alpha = 1 / p.bar
		o.WarmUp += detector.WarmUp(p.detectorOptions())
	}
	return o, nil
}

func (p *plan) shape() map[string]string {
	shape := map[string]string{
		"tick": p.Tick.String(), "reduce": p.Reduce, "counter": fmt.Sprint(p.Counter),
	}
	baselineIf := func(learned bool) string { return map[bool]string{true: "learned", false: "none"}[learned] }
	if p.model != nil {
		shape["baseline"] = baselineIf(p.learned)
	}
	if p.Outbreak != nil {
		shape["baseline for outbreak"] = baselineIf(p.learned)
	}
	given := func(x *float64) string {
		if x == nil {
			return "learned"
		}
		return fmt.Sprint(*x)
	}
	if c := p.Change; c != nil {
		shape["baseline for change"] = baselineIf(p.subtract)
		shape["change.detector"], shape["change.statistic"] = c.Detector, c.Statistic
		shape["change.form"], shape["change.direction"] = c.Form, cmp.Or(c.Direction, "the default")
		shape["change.mean"] = given(c.Mean)
		shape["change.sd"] = given(c.SD)
		shape["change.shift"] = fmt.Sprint(c.Shift)
		shape["change.guarantee"] = c.Guarantee
		if c.Guarantee != "lifetime" {
			shape["change.guarantee"] = "patience or fixed-time"
		}
	}
	if a := p.Anomaly; a != nil {
		shape["anomaly.rule"], shape["anomaly.score"] = a.Rule, a.Score
		shape["anomaly.decay"], shape["anomaly.lag"] = fmt.Sprint(a.Decay), fmt.Sprint(a.Lag)
	}
	return shape
}

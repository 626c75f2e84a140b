package processor

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
)

// Outline is what follows from a monitor's settings.
type Outline struct {
	Monitor     Monitor // with its defaults filled in, but for Baseline
	Alpha       float64 // the level of change, or 0 without it
	WarmUp      int     // the values that a stream needs before it can be judged
	StreamBytes int     // the state of one stream, apart from its name and its open ticks

	// Shape holds, by key, the settings that give the state its meaning. State cannot be kept
	// across a change in one of them. It is exported for the service's own use.
	Shape map[string]string
}

// Outline validates the monitor and returns what follows from its settings.
func (m Monitor) Outline() (Outline, error) {
	p, err := newPlan(m)
	if err != nil {
		return Outline{}, err
	}
	o := Outline{Monitor: p.Monitor, StreamBytes: 8 * newLayout(p.parts()).words, Shape: p.shape()}
	if p.model != nil {
		o.WarmUp = p.model.WarmUp()
	}
	if p.Change != nil {
		o.Alpha = 1 / p.bar
		o.WarmUp += detector.WarmUp(p.Change.detectorOptions(p.Tick))
	}
	return o, nil
}

func (p *plan) shape() map[string]string {
	shape := map[string]string{
		"tick": p.Tick.String(), "reduce": p.Reduce, "counter": fmt.Sprint(p.Counter),
	}
	for _, m := range p.measures() {
		shape["measure "+m.Name] = m.definition()
		shape["measures"] = "one, " + m.Name
	}
	if len(p.measures()) > 1 { // each is then in its streams' names, so one can be added or removed
		shape["measures"] = "several"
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
		shape["change.form"] = c.Form
		if !p.traits.Episodes { // such a detector keeps the same state whichever way it looks
			shape["change.direction"] = cmp.Or(c.Direction, "the default")
		}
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

// ShapeError means that state was built under a setting that has changed since.
type ShapeError struct{ Key, Was, Is string }

func (e *ShapeError) Error() string {
	return fmt.Sprintf("the stored state was built with %s %s, and the configuration now says %s", e.Key, e.Was, e.Is)
}

// CheckShape returns a *ShapeError unless state with one Outline.Shape can be kept under another.
// Adding or removing a whole section keeps the state of the others.
//
// It is exported for the service's own use.
func CheckShape(was, is map[string]string) error {
	for _, key := range slices.Sorted(maps.Keys(was)) {
		if now, both := is[key]; both && now != was[key] {
			return &ShapeError{key, was[key], now}
		}
	}
	return nil
}

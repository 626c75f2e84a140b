package check

import (
	"fmt"
	"math"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// assumptions says of each detector what its promise rests on.
var assumptions = map[string]string{
	"auto":         "a healthy stream departs from its daily and weekly normal no more than it has in its last ten days, which is a calibration and not a proof",
	"gaussian":     "a healthy stream is independent Gaussian noise of a fixed mean and deviation",
	"symmetry":     "a healthy stream's values are symmetric about 0, whatever came before",
	"conformal":    "a healthy stream's values are exchangeable: no trend, season or autocorrelation",
	"independence": "a healthy stream's pairs are drawn alike and independently, and its two values are independent",
	"e-value":      "each value of a healthy stream has a mean of at most 1, whatever came before",
}

// falseAlerts says what each section promises for a fleet of so many streams and families, and on what assumption.
func falseAlerts(o processor.Outline, streams, families int) (texts []string) {
	m := o.Monitor
	ticksADay := float64(24*time.Hour) / float64(m.Tick)
	if m.Change != nil {
		texts = append(texts, "change: "+changePromise(o, streams, families))
	}
	if a := m.Anomaly; a != nil {
		text := fmt.Sprintf("In each stream, at most %s%% of the flagged points are false on average.", rough(100*a.Alpha))
		if floor := anomalyFloor(a); floor > 0 {
			text = fmt.Sprintf("At least one healthy point in %s is flagged, in every stream: about %s false alerts a day here, with a value in each tick.",
				rough(1/floor), rough(floor*ticksADay*float64(streams)))
		}
		texts = append(texts, "anomaly: "+text+" That assumes that a healthy point's p-value is uniform, and independent of the others.")
	}
	if b := m.Outbreak; b != nil {
		texts = append(texts, fmt.Sprintf("outbreak: Up to %s%% of healthy windows are flagged, which is %s a day; windows that overlap tend to be flagged together. "+
			"That assumes that healthy streams are alike, and their values exchangeable.", rough(100*b.Alpha), rough(b.Alpha*ticksADay/float64(b.Every))))
	}
	if i := m.Incidents; i != nil {
		texts = append(texts, fmt.Sprintf("incidents: Every alert is published, but pages are rationed to about one in %s. "+
			"That assumes that the monitor's days are alike.", human.FormatDuration(i.PageEvery)))
	}
	return texts
}

func changePromise(o processor.Outline, streams, families int) string {
	c := o.Monitor.Change
	if c.Threshold != 0 {
		text := "change.threshold replaces 1/alpha, so false alerts are as rare as your own calibration makes them. `processor simulate` measures that."
		if families > 1 {
			text += fmt.Sprintf(" It does so for one family, and those of the %s add up.", human.Whole(int64(families)))
		}
		return text
	}
	// Each allowance is spent apart from the others, so their false alerts add up.
	allowances, scope := 1, "in the whole fleet"
	switch {
	case c.Procedure == "none":
		allowances, scope = streams, fmt.Sprintf("in each of the %s on its own", human.Count(streams, "stream"))
	case families > 1:
		allowances, scope = families, fmt.Sprintf("in each of the %s families", human.Whole(int64(families)))
	}
	sum := float64(allowances) * o.Alpha
	var promise, inAll string
	switch {
	case o.Alpha >= 1:
		promise = fmt.Sprintf("alpha is %s, which bounds only the mean number of streams that are wrongly flagged %s", rough(o.Alpha), scope)
		inAll = fmt.Sprintf("the bound is %s", rough(sum))
	case c.Guarantee == "lifetime":
		promise = fmt.Sprintf("the chance of ever having a false alert %s is at most %s", scope, rough(o.Alpha))
		inAll = fmt.Sprintf("at most %s of them ever have one, on average", rough(sum))
	case c.Guarantee == "fixed-time":
		promise = fmt.Sprintf("the chance of a false alert %s at any one given tick is at most %s", scope, rough(o.Alpha))
		inAll = fmt.Sprintf("at most %s of them have one at that tick, on average", rough(sum))
	default:
		promise = fmt.Sprintf("the first false alert %s takes %s or more on average", scope, span(1/o.Alpha, o.Monitor.Tick))
		inAll = "expect up to about " + falseAlertRate(sum, o.Monitor.Tick)
	}
	text := "While no stream changes, " + promise + "."
	if allowances > 1 {
		text += " They add up: in all, " + inAll + "."
	}
	if c.Global {
		text += " The global test has the same allowance again."
	}
	if assumption := assumptions[c.Detector]; assumption != "" {
		text += " That assumes that " + assumption + "."
	}
	return text
}

func falseAlertRate(perTick float64, tick time.Duration) string {
	const several = 1.5
	if daily := perTick * float64(24*time.Hour) / float64(tick); daily >= several {
		return rough(daily) + " false alerts a day"
	}
	return "one false alert in " + span(math.Round(1/perTick*float64(tick)/float64(time.Hour)), time.Hour)
}

// anomalyFloor returns the level below which a decaying rule never falls, or 0 for a standard rule.
func anomalyFloor(a *processor.Anomaly) float64 {
	wealth := a.Alpha * a.Smoothing
	if a.Smoothing == 0 {
		wealth = a.Alpha / 2
	}
	return wealth * (1 - a.Decay) * map[string]float64{"lord": 1, "saffron": 0.5, "addis": 0.25}[a.Rule]
}

// stateBytes estimates the state of the sampled streams, in memory. A checkpoint takes less, the younger they are.
func stateBytes(o processor.Outline, v *sample.Survey) int {
	const nameIndex, cell = 24, 16
	m := o.Monitor
	openTicks := int(m.Grace/m.Tick) + 2
	each, names := o.StreamBytes+nameIndex+openTicks*cell, v.NameBytes
	if m.Outbreak != nil { // the aggregator holds a window of every stream
		each, names = each+nameIndex+8*m.Outbreak.Window, 2*names
	}
	return v.Streams*each + names + v.GatheredBytes(openTicks)
}

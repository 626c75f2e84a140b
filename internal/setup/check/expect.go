package check

import (
	"fmt"
	"time"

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

// falseAlerts says what each section promises for a fleet of so many streams, and on what assumption.
func falseAlerts(o processor.Outline, streams int) (texts []string) {
	m := o.Monitor
	ticksADay := float64(24*time.Hour) / float64(m.Tick)
	if m.Change != nil {
		texts = append(texts, "change: "+changePromise(o, streams))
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
	return texts
}

func changePromise(o processor.Outline, streams int) string {
	c := o.Monitor.Change
	scope := "in the whole fleet"
	if c.Procedure == "none" {
		scope = fmt.Sprintf("in each of the %s on its own", count(streams, "stream"))
	}
	var promise string
	switch {
	case c.Threshold != 0:
		return "change.threshold replaces 1/alpha, so false alerts are as rare as your own calibration makes them. `processor simulate` measures that."
	case o.Alpha >= 1:
		promise = fmt.Sprintf("alpha is %s, which bounds only the mean number of streams that are wrongly flagged", rough(o.Alpha))
	case c.Guarantee == "lifetime":
		promise = fmt.Sprintf("the chance of ever having a false alert %s is at most %s", scope, rough(o.Alpha))
	case c.Guarantee == "fixed-time":
		promise = fmt.Sprintf("the chance of a false alert %s at any one given tick is at most %s", scope, rough(o.Alpha))
	default:
		promise = fmt.Sprintf("the first false alert %s takes %s or more on average", scope, span(1/o.Alpha, o.Monitor.Tick))
	}
	text := "While no stream changes, " + promise + "."
	if c.Global {
		text += " The global test has the same allowance again."
	}
	if assumption := assumptions[c.Detector]; assumption != "" {
		text += " That assumes that " + assumption + "."
	}
	return text
}

// anomalyFloor returns the level below which a decaying rule never falls, or 0 for a standard rule.
func anomalyFloor(a *processor.Anomaly) float64 {
	wealth := a.Alpha * a.Smoothing
	if a.Smoothing == 0 {
		wealth = a.Alpha / 2
	}
	return wealth * (1 - a.Decay) * map[string]float64{"lord": 1, "saffron": 0.5, "addis": 0.25}[a.Rule]
}

// stateBytes estimates the state of the sampled streams, in memory or in a checkpoint.
func stateBytes(o processor.Outline, v *sample.Survey) int {
	const nameIndex, cell = 24, 16
	m := o.Monitor
	openTicks := int(m.Grace/m.Tick) + 2
	each, names := o.StreamBytes+nameIndex+openTicks*cell, v.NameBytes
	if m.Outbreak != nil { // the aggregator holds a window of every stream
		each, names = each+nameIndex+8*m.Outbreak.Window, 2*names
	}
	return v.Streams*each + names
}

package main

import (
	"math"
	"time"
)

// The weights of the Numenta Anomaly Benchmark's standard profile.
const (
	nabHit   = 1.0
	nabMiss  = 1.0
	nabFalse = 0.11
)

// rawNAB scores a file's alerts, which are in order of time, with each incident as a window. The
// first alert in a window earns more the earlier it is. Each tick with an alert outside all windows
// has a cost, which is less just after one.
func rawNAB(file labelled, alerts []alert) float64 {
	tick := file.tick()
	score := -nabMiss * float64(len(file.Incidents))
	found := make([]bool, len(file.Incidents))
	var previous time.Time
	for _, a := range alerts {
		if a.at.Equal(previous) {
			continue
		}
		previous = a.at
		inside := false
		cost := nabFalse
		for i, in := range file.Incidents {
			length := in.End.Sub(in.Start)
			switch {
			case a.at.After(in.End):
				cost = nabFalse * nabCurve(a.at.Sub(in.End), max(length, tick))
			case a.at.Add(tick).After(in.Start): // the alert's tick reaches into the window
				inside = true
				if !found[i] {
					found[i] = true
					left := min(in.End.Sub(a.at), length)
					score += nabMiss + nabHit*nabCurve(left+tick, length+tick)/nabCurve(tick, tick)
				}
			}
		}
		if !inside && !a.at.After(file.To) {
			score -= cost
		}
	}
	return score
}

// nabCurve is the size of NAB's scaled sigmoid at a distance from the end of a window. It rises
// from 0 there to nearly 1 a window's width away.
func nabCurve(distance, width time.Duration) float64 {
	return math.Tanh(2.5 * distance.Seconds() / width.Seconds())
}

// normalNAB puts a raw score on the scale where never alerting is 0 and perfection is 100.
func normalNAB(raw float64, incidents int) float64 {
	silent := -nabMiss * float64(incidents)
	perfect := nabHit * float64(incidents)
	return 100 * (raw - silent) / (perfect - silent)
}

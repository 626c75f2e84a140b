package clue

import (
	"math"
	"slices"
)

var unitTerms = Terms("bytes byte bits kb mb gb ns us ms nanos micros millis seconds sec duration time count total sum amount cents rate bps")

// namesAmount reports whether a name says that its values measure something.
func namesAmount(name string) bool {
	return unitTerms.In(name) || HoldsAnyMetric(name) || NamingOf(name) != Neutral
}

// AreDrawn reports whether a field's values look like ids that were drawn at random: large whole numbers that are spread
// evenly, seldom repeat, and owe nothing to the one before. Each run holds one stream's values in the order of their times,
// since the levels of a fleet, taken together, may look just so.
func AreDrawn(name string, runs [][]float64) bool {
	const fewest, narrowest = 200, 1e4
	var steps, distance float64
	for _, run := range runs {
		for i := 1; i < len(run); i++ {
			steps++
			distance += math.Abs(run[i] - run[i-1])
		}
	}
	if steps < fewest || namesAmount(name) {
		return false
	}
	values := slices.Concat(runs...)
	slices.Sort(values)
	n, low, width := len(values), values[0], values[len(values)-1]-values[0]
	if low < 0 || width < narrowest || distance/steps < width/4 { // independent draws are a third of the width apart
		return false
	}
	for i, x := range values {
		if x != math.Trunc(x) || math.Abs((x-low)/width-float64(i)/float64(n)) > 0.1 { // a bell curve is 0.15 or more off
			return false
		}
	}
	return 2*len(slices.Compact(values)) > n
}

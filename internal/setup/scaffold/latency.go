package scaffold

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
)

// What latencies are called, the likeliest first.
var (
	latencyTerms = clue.Terms("request_time response_time latency latencies duration elapsed took rtt time_taken processing_time")
	// These name a latency only in what is known to be an event. The last are HAProxy's timers.
	timerTerms = clue.Terms("time_ms time_us time_ns time_s time ms millis us micros ns nanos seconds secs sec rt dur ta tt tr")
	wholeTerms = clue.Terms("request total")
	limitTerms = clue.Terms("timeout ttl age uptime deadline limit interval")
)

// latencies returns the fields that say how long an event took, with the likeliest to be its whole time first. Named says
// that there is one whose name leaves no doubt.
func (t *table) latencies(r *roles, ofRequests bool) (paths []string, named bool) {
	var timers, unnamed []string
	for i, c := range t.columns {
		withUnit := t.mostly(i, hasUnit)
		numbers := slices.Contains(r.Values, c.path) || c.quoted && t.mostly(i, isNumber) && clue.SortOf(c.path, t.someNumbers(i)) == ""
		switch {
		case !withUnit && !numbers, c.path == r.Time, limitTerms.In(c.path):
		case latencyTerms.In(c.path):
			paths = append(paths, c.path)
		case t.distinct(i) == 1:
		case withUnit, timerTerms.Ends(c.path):
			timers = append(timers, c.path)
		case ofRequests && areFractions(t.someNumbers(i)): // a request's other numbers are sizes and counts
			unnamed = append(unnamed, c.path)
		}
	}
	slices.SortStableFunc(paths, func(a, b string) int { return cmp.Compare(latencyRank(a), latencyRank(b)) })
	slices.SortStableFunc(timers, func(a, b string) int { return cmp.Compare(timerTerms.Rank(a), timerTerms.Rank(b)) })
	if len(paths)+len(timers) == 0 && len(unnamed) == 1 {
		return unnamed, false
	}
	return slices.Concat(paths, timers), len(paths) > 0
}

// latencyRank puts latencies.request before latencies.proxy, and duration before origin_duration.
func latencyRank(path string) int {
	const step = 1 << 16 // more than a path's length
	rank := 2*step*slices.IndexFunc(latencyTerms, func(term string) bool { return clue.Terms(term).In(path) }) + len(path)
	if !wholeTerms.In(path) {
		rank += step
	}
	return rank
}

func isNumber(text string) bool {
	_, err := strconv.ParseFloat(text, 64)
	return err == nil
}

func hasUnit(text string) bool {
	_, err := time.ParseDuration(text)
	return err == nil && !isNumber(text)
}

func areFractions(values []float64) bool {
	return slices.ContainsFunc(values, func(x float64) bool { return x != math.Trunc(x) }) && slices.Min(values) >= 0
}

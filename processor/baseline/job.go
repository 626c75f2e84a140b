package baseline

import "math"

const (
	jobSize   = 4    // an error is a job's only beyond this many times the usual one
	jobMargin = 1.25 // how much larger than before a job may be
)

// job discounts an error that came in the same slot on each of the last two days. A spike of a few
// ticks is too narrow for the daily cycle, and seldom falls on quite the same tick.
type job struct {
	peak     float64 // the largest error of the current slot so far
	expected float64 // the smaller of the slot's peaks on the last two days
}

// jobPeaks holds one slot's peaks on the last two days, as the upper 16 bits of a float64.
type jobPeaks [2]uint16

func (j *job) turn(days []jobPeaks, from, to int64) {
	ended := &days[wrap(from, len(days))]
	*ended = jobPeaks{uint16((math.Float64bits(j.peak) + 1<<47) >> 48), ended[0]}
	next := days[wrap(to, len(days))]
	*j = job{expected: math.Float64frombits(uint64(min(next[0], next[1])) << 48)}
}

// allow notes an error, and returns how much of one a job explains at this time of day.
func (j *job) allow(err, usual float64) float64 {
	j.peak = max(j.peak, math.Abs(err))
	return jobMargin * larger(j.expected-float64(jobSize*usual), 0)
}

// discount takes the allowance off an error, but leaves it at least the ordinary size.
func discount(err, allowance, ordinary float64) float64 {
	if allowance == 0 {
		return err
	}
	return err - clip(err-clip(err, ordinary), allowance)
}

package simulate

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// Figure is one result: a mean over the runs, with its standard error.
type Figure struct {
	Section string  `json:"section"`
	Name    string  `json:"name"`
	Mean    float64 `json:"mean"`
	SE      float64 `json:"standard_error"`
	Note    string  `json:"note,omitempty"` // what to set it against: a promise, or the paper's figure
}

type estimate struct{ mean, se float64 }

func (e estimate) figure(section, name, note string) Figure {
	return Figure{section, name, e.mean, e.se, note}
}

// average estimates the mean of a measure over independent runs.
func average[T any](runs []T, measure func(T) float64) estimate {
	return ratio(runs, measure, func(T) float64 { return 1 })
}

// ratio estimates the ratio of two means, with the delta method's standard error. It is 0 where
// the denominator is.
func ratio[T any](runs []T, numerator, denominator func(T) float64) estimate {
	above, below := make([]float64, len(runs)), make([]float64, len(runs))
	for i, run := range runs {
		above[i], below[i] = numerator(run), denominator(run)
	}
	scale := stat.Mean(below, nil)
	if !(scale > 0) {
		return estimate{}
	}
	e := estimate{mean: stat.Mean(above, nil) / scale}
	if len(runs) > 1 {
		for i := range above {
			above[i] -= e.mean * below[i]
		}
		e.se = stat.StdDev(above, nil) / scale / math.Sqrt(float64(len(runs)))
	}
	return e
}

// The errors of one run at one tick. Their means are the FDR, the FWER, the PFER and the global
// error.
func (f flags) falseShare() float64  { return float64(f.wrong) / float64(max(f.right+f.wrong, 1)) }
func (f flags) anyFalse() float64    { return indicator(f.wrong > 0) }
func (f flags) falseCount() float64  { return float64(f.wrong) }
func (f flags) globalError() float64 { return indicator(f.wrong > 0 && !f.anyChanged) }

func (f flags) count() float64 { return float64(f.right + f.wrong) }

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func firstAlertTick(t *trace) float64 { return float64(t.first.tick) }

// delay is the mean over the changed streams that were flagged.
func delay(traces []*trace) estimate {
	return ratio(traces, func(t *trace) (sum float64) {
		for _, d := range t.delays {
			sum += float64(d)
		}
		return sum
	}, func(t *trace) float64 { return float64(len(t.delays)) })
}

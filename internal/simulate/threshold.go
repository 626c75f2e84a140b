package simulate

import (
	"context"
	"fmt"
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

// ForRunLength checks that an empirical threshold can give the wanted mean run length, and returns
// the scenario with room for the runs that the search needs. The scenario must be complete.
func (s Scenario) ForRunLength(wanted float64) (Scenario, error) {
	c := s.Monitor.Change
	outline, err := s.Monitor.Outline()
	switch {
	case err != nil:
		return s, err
	case c == nil || c.Guarantee != "patience":
		return s, setting.Errorf("--run-length", "needs a monitor with a change section and guarantee: patience")
	case !(wanted >= float64(outline.WarmUp+2) && wanted <= 1e8):
		return s, setting.Errorf("--run-length", "is %v; give %d to 100 million ticks", wanted, outline.WarmUp+2)
	}
	s.MaxTicks = int(10 * wanted)
	return s.Complete()
}

// WithThreshold returns the scenario with an empirical threshold in place of 1/α.
func (s Scenario) WithThreshold(threshold float64) Scenario {
	change := *s.Monitor.Change
	change.Threshold, s.Monitor.Change = threshold, &change
	return s
}

// FindThreshold returns the threshold at which the first change alert on healthy streams takes the
// wanted number of ticks on average (Dandapanthula and Ramdas, appendix A). The scenario must come
// from ForRunLength.
//
// Every try sees the same values, so the run length rises with the threshold, roughly in proportion.
// The search steps by that proportion until it has passed the answer, then interpolates in logs.
func FindThreshold(ctx context.Context, s Scenario, wanted float64, e Effort) (float64, error) {
	s = s.WithThreshold(1)
	s.Monitor.Change.Global, s.Monitor.Outbreak = false, nil
	e.Seed = ^e.Seed // so that Measure checks the answer on values that did not choose it

	type try struct{ log, miss float64 } // of the threshold, and of its run length over the wanted one
	var low, high *try
	next, best := math.Log(wanted/4), try{miss: math.Inf(1)}
	for range 15 {
		t := s.WithThreshold(math.Exp(next)).healthy()
		traces, err := t.repeat(ctx, e, fmt.Sprintf("threshold %.4g", math.Exp(next)))
		if err != nil {
			return 0, err
		}
		now := try{next, math.Log(average(traces[changeTest], firstAlertTick).mean / wanted)}
		if math.Abs(now.miss) < math.Abs(best.miss) {
			best = now
		}
		if math.Abs(best.miss) < 0.01 {
			break
		}
		if now.miss < 0 {
			low = &now
		} else {
			high = &now
		}
		if low == nil || high == nil {
			next -= 1.5 * now.miss
		} else {
			// Kept off the ends, or one end could stay put for ever.
			next = low.log + (high.log-low.log)*max(0.1, min(low.miss/(low.miss-high.miss), 0.9))
		}
	}
	if math.Abs(best.miss) > 0.25 {
		return 0, fmt.Errorf("no threshold gave a run length near %v: the nearest was %.4g, at threshold %.4g; try more runs, or another run length",
			wanted, wanted*math.Exp(best.miss), math.Exp(best.log))
	}
	return math.Exp(best.log), nil
}

package detector

import (
	"maps"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

// kinds names every detector.
var kinds = map[string]kind{
	"auto":         {newAuto, noWarmUp},
	"conformal":    {newConformal, noWarmUp},
	"e-value":      {newEValue, noWarmUp},
	"gaussian":     {newGaussian, gaussianWarmUp},
	"independence": {newIndependence, independenceWarmUp},
	"symmetry":     {newSymmetry, noWarmUp},
}

type kind struct {
	build  func(Options) (Detector, error)
	warmUp func(Options) int
}

func noWarmUp(Options) int { return 0 }

// Options chooses a detector. A detector ignores the fields that are another's.
type Options struct {
	Name      string
	Mean, SD  *float64  // gaussian: before the change; nil: learned
	Shift     []float64 // gaussian: the changes of mean to look for, in the value's unit
	Form      string    // symmetry: multiplicative (the default) or additive
	Direction string    // up, down or both; the default is up for symmetry and both for conformal
	Statistic string    // sr (the default) or cusum

	// MinChange, in the value's unit, and MinShare, as a share of the expected value (5% is 0.05), are
	// the smallest departures that count. Only auto reads them.
	MinChange, MinShare float64
	// AcceptAfter is how long a change lasts before auto takes it as the new normal: 3 ticks at least.
	// 0 is a day.
	AcceptAfter time.Duration

	// Lifetime makes the evidence an e-process: its expectation stays at or below 1 for ever.
	Lifetime bool
	// Cap bounds the evidence, so that it falls soon after a change ends, and lets a detector that
	// learns from the past take a lasting change as the new normal. It must lie far above every
	// threshold, such as at 1e9/Alpha. 0 gives the plain recursion.
	Cap float64
	// Alpha is the level: no stream is flagged with evidence below 1/Alpha.
	Alpha float64
	// Tick is the time from one value to the next.
	Tick time.Duration
}

// New returns the detector that the options name. An error names the wrong setting by its key in
// the configuration file.
func New(o Options) (Detector, error) {
	if err := setting.OneOf("detector", o.Name, slices.Sorted(maps.Keys(kinds))...); err != nil {
		return nil, err
	}
	for _, err := range []error{
		emptyOrOneOf("statistic", o.Statistic, "sr", "cusum"),
		emptyOrOneOf("form", o.Form, "multiplicative", "additive"),
		emptyOrOneOf("direction", o.Direction, "up", "down", "both"),
	} {
		if err != nil {
			return nil, err
		}
	}
	if !(o.Cap >= 0) {
		return nil, setting.Errorf("recover", "caps the evidence at %v; the cap must be positive", o.Cap)
	}
	return kinds[o.Name].build(o)
}

// WarmUp returns how many values of a stream the detector needs before it can judge the next.
//
// It is exported for the service's own use.
func WarmUp(o Options) int {
	if k, ok := kinds[o.Name]; ok {
		return k.warmUp(o)
	}
	return 0
}

func emptyOrOneOf(key, value string, choices ...string) error {
	if value == "" {
		return nil
	}
	return setting.OneOf(key, value, choices...)
}

// sides returns the signs of the changes that a direction looks for.
func sides(direction string) []float64 {
	switch direction {
	case "up":
		return []float64{1}
	case "down":
		return []float64{-1}
	}
	return []float64{1, -1}
}

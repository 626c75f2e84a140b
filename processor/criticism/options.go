package criticism

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

// Options chooses a test. Each field is the configuration key of the same name.
type Options struct {
	Test         string  // criticism, criticism-normal or max
	Residuals    string  // none, or ar1 to test the residuals of one AR(1) fitted to all streams
	Direction    string  // up, down or both
	Identify     string  // none, or how to name streams: bonferroni or by (Benjamini-Yekutieli)
	Alpha        float64 // the level at which streams are named
	Permutations int
	Block        int  // ticks to average into one
	SetAside     bool // report the clear outliers, then test the rest
}

const maxPermutations = 1_000_000

// Validate reports the first wrong setting by its key, for a window of the given number of ticks.
func (o Options) Validate(window int) error {
	for _, err := range []error{
		setting.OneOf("test", o.Test, "criticism", "criticism-normal", "max"),
		setting.OneOf("residuals", o.Residuals, "none", "ar1"),
		setting.OneOf("direction", o.Direction, "up", "down", "both"),
		setting.OneOf("identify", o.Identify, "none", "bonferroni", "by"),
	} {
		if err != nil {
			return err
		}
	}
	sides := float64(len(o.sides()))
	switch {
	case window < 2:
		return setting.Errorf("window", "is %d; give 2 ticks or more, since shuffling one tick changes nothing", window)
	case o.Block < 1 || window%o.Block != 0 || window/o.Block < 2:
		return setting.Errorf("block", "is %d; it must divide the window of %d ticks into 2 or more equal blocks", o.Block, window)
	case !(o.Alpha > 0 && o.Alpha < 1):
		return setting.Errorf("alpha", "is %v; give a level above 0 and below 1, such as 0.05", o.Alpha)
	case o.Permutations > maxPermutations:
		return setting.Errorf("permutations", "is %d; give at most %d", o.Permutations, maxPermutations)
	case o.Permutations < 1 || sides/float64(o.Permutations+1) > o.Alpha:
		return setting.Errorf("permutations", "is %d, too few for a p-value to reach alpha %v; give %.0f or more, or raise alpha",
			o.Permutations, o.Alpha, math.Ceil(sides/o.Alpha)-1)
	}
	return nil
}

// Ticks returns how many ticks of values a window needs: AR(1) residuals need the tick before it.
//
// It is exported for the service's own use.
func (o Options) Ticks(window int) int {
	if o.Residuals == "ar1" {
		return window + 1
	}
	return window
}

func (o Options) sides() []int {
	switch o.Direction {
	case "down":
		return []int{-1}
	case "both":
		return []int{1, -1}
	}
	return []int{1}
}

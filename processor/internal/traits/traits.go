// Package traits lets a detector tell the engine what it needs, so that the engine knows none by name.
// The interface detector.Detector is released, and cannot gain a method for that.
package traits

import "github.com/shiftwatch-stream/shiftwatch/processor/internal/row"

// Traits describes a detector. The zero Traits suits one that takes single values of any size, less
// their forecast where the baseline is learned, and whose state has never changed its layout.
type Traits struct {
	// NeedsForecast says that it cannot step without Input.Forecast. The baseline is then learned by default.
	NeedsForecast bool
	// NeedsPairs says that it reads Input.Y.
	NeedsPairs bool
	// NeedsEValues says that the values are e-values: none may be negative, and nothing is subtracted.
	NeedsEValues bool
	// KnowsMean says that the user gave it the values' mean. It then gets the values themselves,
	// unless the user also asked for the baseline.
	KnowsMean bool
	// Episodes says that its evidence stays at or above 1/α exactly while the stream is away from its
	// normal, and that Explain's Expected and Spread are in the value's own unit, not less the forecast.
	Episodes bool

	// Migrations lead from each earlier version of its state to the next.
	Migrations []row.Migration
	// Busy is the words of a wide state that every step touches, where they are not all at its start.
	Busy []row.Span
}

// Of returns what a detector says with a method Traits, or the zero Traits where it has none or is nil.
func Of(detector any) Traits {
	if d, ok := detector.(interface{ Traits() Traits }); ok {
		return d.Traits()
	}
	return Traits{}
}

package baseline

// Forecast sets one value against what its stream's past predicted.
type Forecast struct {
	Ready    bool    // false while the stream is learning; the other fields then mean nothing
	Value    float64 // the value as it was taken: within ±1e100, and the last where only rounding parts them
	Expected float64 // the forecast, in the value's unit
	Spread   float64 // the usual size of the forecast's error, in the value's unit; above 0
	Score    float64 // the signed error on a scale that all streams share, near N(0, 1) when healthy
	P        float64 // the two-sided p-value of the error, above 0

	// Error is the value less Expected. Departure is the value less the level and the cycles alone,
	// so it stays large while the forecast follows an incident. Neither counts what a daily job
	// explains.
	Error, Departure float64
	// Rarity says that one value in this many starts a run of errors as large. It is 0 for an error
	// that is not among the stream's largest.
	Rarity float64
	// Resolution is the smallest step that the stream has taken, or 0 where it has never moved.
	Resolution float64
	// Shift is the log of the CUSUM of the scores for a lasting shift of one deviation, negative
	// for a shift down, and Run is how many values it has gathered.
	Shift float64
	Run   int
	// Drift says how much the stream has strayed from its level and cycles: about 1 for
	// independent noise, more where it is autocorrelated or a cycle is not yet learned.
	Drift float64
	// Relearned says that the shift has now been taken as the new level.
	Relearned bool
	// Matured says, once, that a cycle has been learned, so that earlier shifts are no guide.
	// Afresh adds that earlier errors are none either.
	Matured, Afresh bool

	// These are for the caller to set, where it has weighed the value by its volume. BorneOut says that so many
	// events bear it out that a detector need not wait for a second. Discount is the share of its departure that
	// was taken off. They are exported for the service's own use.
	BorneOut bool
	Discount float64
}

package baseline

// Forecast sets one value against what its stream's past predicted.
type Forecast struct {
	Ready    bool    // false while the stream is learning; the other fields then mean nothing
	Expected float64 // the forecast, in the value's unit
	Spread   float64 // the usual size of the forecast's error, in the value's unit
	Score    float64 // the signed error on a scale that all streams share, near N(0, 1) when healthy
	P        float64 // the two-sided p-value of the error, above 0
}

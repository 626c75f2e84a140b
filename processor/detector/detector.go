// Package detector holds the e-detectors: processes M whose expectation grows by at most 1 a tick
// while nothing has changed (Shin, Ramdas and Rinaldo, 2023).
package detector

import "github.com/shiftwatch-stream/shiftwatch/processor/baseline"

// Detector steps the evidence of any number of streams. It keeps nothing of a stream itself: the
// caller passes the stream's state, which is Words zeros at first.
type Detector interface {
	// Words returns the length of one stream's state.
	Words() int
	// Step takes the stream's next value and returns its evidence. It allocates nothing.
	Step(state []float64, in *Input) Evidence
	// Explain describes the stream as its last Step left it.
	Explain(state []float64) Explanation
}

// Input is one stream's value at one tick.
type Input struct {
	X        float64            // the value, less its forecast where the baseline is learned
	Y        float64            // the second value, for independence
	Tick     int64              // the tick's number, counted from the Unix epoch
	Seed     uint64             // uniform bits that depend on monitor, stream and tick alone
	Forecast *baseline.Forecast // a Ready forecast from Model.Step, or nil where the monitor has none
	Skew     int64              // the ticks by which the stream's local calendar is ahead of Tick
}

// Explanation is what a person on call needs beside the evidence.
type Explanation struct {
	Learning  bool    // the detector cannot judge yet
	Expected  float64 // what X should be; NaN where the detector has no view
	Spread    float64 // the usual size of X - Expected; NaN where the detector has no view
	Direction int     // 1 up, -1 down, 0 neither
	Since     int64   // the tick at which the change probably began

	// Pattern is the kind of change that the open episode is: spike, shift, drift, stuck, quiet (it
	// lost its spread), noisy (it gained spread) or absence (something that it does at this time did
	// not happen). It is empty where the detector has no view.
	Pattern string
	// Accepted says that the last episode ended by being accepted as the new normal, and that no
	// other has begun.
	Accepted bool
}

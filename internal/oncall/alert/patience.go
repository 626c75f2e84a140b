package alert

import (
	"fmt"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Patience returns a monitor's patience, or 0 where its level is not one.
func Patience(o processor.Outline) time.Duration {
	c := o.Monitor.Change
	if c == nil || c.Guarantee != "patience" || c.Threshold != 0 {
		return 0
	}
	if patience := float64(o.Monitor.Tick) / o.Alpha; patience < 1e18 {
		return time.Duration(patience).Round(time.Millisecond)
	}
	return 0
}

// FalseAlerts is the most false alerts of change that a healthy monitor should have in all, on average.
type FalseAlerts struct {
	Rate  string // empty where the monitor has no patience, or nothing to test yet
	Basis string // how that adds up
}

// ExpectFalse adds up the patiences of a monitor with so many families and streams.
func ExpectFalse(o processor.Outline, families, streams int) FalseAlerts {
	patience := Patience(o)
	if patience == 0 || families == 0 || streams == 0 {
		return FalseAlerts{}
	}
	tests, tested := families, human.Whole(int64(families))+" families"
	switch {
	case o.Monitor.Change.Procedure == "none":
		tests, tested = streams, human.Count(streams, "stream")
	case families == 1:
		tested = "1 family"
	}
	if o.Monitor.Change.Global {
		tests += families
		tested += " and " + human.Count(families, "global test")
	}
	expected := FalseAlerts{Basis: fmt.Sprintf("at most: %s, patience %s", tested, human.FormatDuration(patience))}
	if perDay := float64(tests) * 24 / patience.Hours(); perDay >= 1 {
		expected.Rate = human.Whole(int64(perDay+0.5)) + " a day"
	} else {
		expected.Rate = "1 in " + human.Roughly(patience/time.Duration(tests))
	}
	return expected
}

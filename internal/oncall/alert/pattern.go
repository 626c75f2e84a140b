package alert

import "cmp"

// wording says what a stream did, in one pattern of change.
type wording struct {
	up, down string // empty where the direction does not matter
	either   string
	start    string // leads to the time at which it began
}

var wordings = map[string]wording{
	"spike": {up: "It spiked up", down: "It dipped", either: "It spiked", start: " at about "},
	"shift": {up: "It shifted up", down: "It shifted down", either: "It changed", start: " at about "},
	"drift": {up: "It has drifted up", down: "It has drifted down", either: "It has drifted", start: " since about "},
	"stuck": {either: "It has repeated the same value", start: " since about "},
	"quiet": {either: "It has moved far less than usual", start: " since about "},
	"noisy": {either: "It has become far noisier", start: " since about "},
	"absence": { // it lies above what was expected where it did not fall
		up: "It did not fall as it usually does at this time", down: "It did not rise as it usually does at this time",
		either: "It did not move as it usually does at this time", start: ", from about ",
	},
}

// change says what the stream did, and when. A change of no known pattern reads as a shift.
func (a Alert) change() string {
	w := cmp.Or(wordings[a.Pattern], wordings["shift"])
	if a.Pattern == "spike" && a.outlastsASpike() {
		w = wordings["shift"]
	}
	what := cmp.Or(map[string]string{"up": w.up, "down": w.down}[a.Direction], w.either)
	if !a.Since.IsZero() && a.Since.Before(a.Time) {
		what += w.start + a.since()
	}
	return what
}

// outlastsASpike reports whether the alert has stayed open for many ticks. At its raising, nobody could tell.
func (a Alert) outlastsASpike() bool {
	const longest = 10 // ticks, with those that an alert takes to clear
	recent := a.Sequel.Recent
	return len(recent) >= longest && recent[len(recent)-longest].Time.After(a.Time)
}

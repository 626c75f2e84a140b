// Package auto is the default detector.
//
// It sets each value against the stream's normal (reading.go), looks at the difference in several views
// (views.go, shift.go), and weighs each by what it has shown before (precedent.go, evidence.go). The strongest is the
// evidence. Once that passes the bar an episode begins, which lasts until the stream returns or the change
// is accepted (episode.go, back.go).
//
// The evidence behaves as one over a p-value, not as an e-value. That makes e-d-BH the Benjamini-Hochberg
// procedure at each tick.
//
// The constants were set by experiment on the six sets of docs/accuracy.md. Seventeen were tried at 220 random
// settings, and a smooth function was fitted to each set's F1. The setting that it found best for five sets was then
// scored on the sixth. The constants here are round numbers near those settings.
package auto

import (
	"math"
	"time"
	"unsafe"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/baseline"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/memory"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/precedent"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// noEvidence is what a stream has where no view sees anything.
const noEvidence = 0.5

// Options says what a Detector is for.
type Options struct {
	Tick        time.Duration
	Bar         float64 // the evidence at which an episode begins
	AcceptAfter int64   // ticks: 3 at least

	// A departure counts if it has the sign of Direction, or that is 0, and is as large as MinChange and as
	// MinShare of the expected value.
	Direction           float64
	MinChange, MinShare float64
}

// Detector judges any number of streams. It keeps nothing of a stream itself.
type Detector struct {
	Options
	calendar memory.Calendar
	pace     precedent.Pace
}

// New returns a Detector.
func New(o Options) *Detector {
	return &Detector{Options: o, calendar: memory.NewCalendar(o.Tick), pace: precedent.NewPace(o.Tick)}
}

// State is one stream's state, zero at first. It holds no pointer, so it can be kept in a row. What every step
// touches comes first, to span few cache lines.
type State struct {
	noise     noise
	recent    recent
	shifts    shifts
	hour      hour
	episode   episode
	memory    memory.Memory
	routine   precedent.Routine
	precedent [views]precedent.Peaks
}

// Busy returns the words of a State that every step touches.
func Busy() []row.Span {
	var s State
	routine := int(unsafe.Offsetof(s.routine) / 8)
	return []row.Span{{From: 0, To: int(unsafe.Offsetof(s.memory)/8) + memory.BusyWords}, {From: routine, To: routine + precedent.BusyWords}}
}

// Step takes a stream's next value with its forecast, and returns its evidence. The stream's local calendar is
// skew ticks ahead of tick.
func (d *Detector) Step(s *State, tick, skew int64, f *baseline.Forecast) float64 {
	r := reading{tick: tick}
	d.read(s, d.calendar.Locate(tick+skew), f, &r)

	var seen sightings
	d.look(s, &r, &seen)
	strongest, wanted := d.weigh(s, &r, &seen)
	d.follow(s, &r, &strongest, &wanted)

	if !s.episode.open() {
		s.noise.learn(&r, d.pace)
	}
	d.remember(s, &seen)
	return s.episode.evidence
}

// Past returns what the stream's memory holds.
func (d *Detector) Past(s *State) memory.Past { return s.memory.Past(&d.calendar, s.noise.Noise) }

// counts reports whether the user wants to hear of a departure from what was expected.
func (d *Detector) counts(departure, expected float64) bool {
	size := math.Abs(departure)
	return (d.Direction == 0 || d.Direction*departure > 0) && size >= d.MinChange && size >= d.MinShare*math.Abs(expected)
}

// EValue returns the last evidence, or the highest of its episode, up to limit, as an e-value. It is the
// strongest of several views, so it is divided by their number (Bonferroni). One over a p-value has no finite
// mean, so it then passes through the calibrator (1 - p + p·ln p)/(p·ln² p) of Vovk and Wang (2021).
func (s *State) EValue(limit float64) float64 {
	inverse := min(max(s.episode.evidence, s.episode.peak), limit) / float64(views)
	if inverse < 1.001 { // the formula is 0/0 at 1
		return 0.5 // the calibrator's value at p = 1
	}
	log := portable.Log(inverse)
	return (inverse - 1 - log) / (log * log)
}

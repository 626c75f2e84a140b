// Package streams finds any stream of a monitor in the workers' checkpoints. It reads only Redis, so every
// instance knows the same, and no worker waits for it.
package streams

import (
	"errors"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// ErrNone means that every checkpoint was read, and none has the stream.
var ErrNone = errors.New("there is no such stream")

// ID names a stream as its decisions do. The labels tell streams of one name apart.
type ID struct {
	Name   string
	Labels map[string]string
}

// Found is one page of a search.
type Found struct {
	Streams []ID
	Total   int // on all pages
	// Unread says in words which partitions could not be searched, and why. It is empty where all were.
	Unread string
}

// Stream is a stream as its last checkpoint has it.
type Stream struct {
	ID
	Saved time.Time // when that checkpoint was written

	// Recent holds its last ticks, oldest first. Past holds the means of Step each that the detector remembers
	// from before those, and is empty where it remembers none.
	Recent, Past []processor.Point
	Step         time.Duration

	// Rewritten is the time before which Past is not what the stream did: the detector has moved it to the level of a change
	// that it accepted. It is zero where all of Past is as it was measured.
	Rewritten time.Time
	// Weighed says that the stream is a ratio whose Past is as the detector saw it: each tick with less than the usual
	// volume is drawn toward the usual ratio, and has noise added. Recent is as it was measured.
	Weighed bool

	Learning bool // it cannot be judged yet
	// Direction and MinChange are the settings that hold for it, as they are written, or empty where they rule nothing out.
	Direction, MinChange string

	// Peaks holds, oldest first, the tick of the highest evidence in each of its last stretches of time. Only Time and
	// LogEvidence are set.
	Peaks []processor.Point
	// LogThreshold is the evidence at which it would alert if no other stream of its family did, or NaN where that is not known.
	LogThreshold float64
	Family       int // how many streams that threshold counts

	saved *saved
}

// Means returns Past and Step, for a stream from Recent too. They are shared, and must not be changed. A ratio that is
// weighed has none, since among measured ticks they would draw a quiet service's outage as if it were over.
func (s *Stream) Means() ([]processor.Point, time.Duration) {
	if s.saved.Weighed {
		return nil, 0
	}
	past := s.saved.past()
	return past.points, past.step
}

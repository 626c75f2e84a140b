package processor

import (
	"encoding/hex"
	"strconv"
	"time"

	"github.com/zeebo/xxh3"
)

// Kind says which question a decision answers.
type Kind string

// The kinds of decision.
const (
	KindChange   Kind = "change"
	KindGlobal   Kind = "global"
	KindAnomaly  Kind = "anomaly"
	KindOutbreak Kind = "outbreak"
	KindSilence  Kind = "silence"
)

// Status is a decision's answer.
type Status string

// The statuses. Active and Normal appear only where Monitor.All is set.
const (
	Raised  Status = "raised"
	Cleared Status = "cleared"
	Active  Status = "active"
	Normal  Status = "normal"
)

// Reason says why an alert cleared.
type Reason string

// The reasons.
const (
	Recovered Reason = "recovered"
	Accepted  Reason = "accepted" // as the new normal
	Gone      Reason = "gone"     // the stream was forgotten, or its evidence vanished
)

// Decision is the outcome of one test at one tick. A field that does not apply is nil, empty or
// the zero time. No number is NaN or infinite.
type Decision struct {
	Monitor string
	Kind    Kind
	Status  Status
	Stream  string    // empty where the decision is about the whole monitor
	Time    time.Time // the start of the tick, in UTC
	Method  string

	LogEvidence, LogThreshold *float64 // for change and global
	PValue, Level             *float64 // for anomaly and outbreak

	Value, Expected *float64
	Direction       string    // "up" or "down"
	Since           time.Time // when it probably began

	Streams int // how many streams the monitor has
	Flagged int // how many of them this kind of test flags at this tick

	Reason Reason // empty unless the status is Cleared

	// The rest helps to show a decision, and is not part of the published record.
	Spread   *float64 // the usual size of Value - Expected
	Pattern  string   // for change: its kind, as in detector.Explanation
	Learning bool     // the stream cannot be judged yet
	History  []Point  // the stream's last ticks, oldest first; left out when very many streams alert at once
}

// Point is one tick of a stream's history, rounded for drawing. What is not known is NaN.
type Point struct {
	Time                         time.Time
	Value, Expected, LogEvidence float64
}

// ID names the decision by its monitor, kind, stream, time and status.
func (d *Decision) ID() string {
	text := appendQuoted(make([]byte, 0, 256), d.Monitor)
	text = append(append(append(text, ' '), d.Kind...), ' ')
	text = strconv.AppendInt(append(appendQuoted(text, d.Stream), ' '), d.Time.UnixNano(), 10)
	sum := xxh3.Hash128(append(append(text, ' '), d.Status...)).Bytes()
	return hex.EncodeToString(sum[:])
}

// appendQuoted is strconv.AppendQuote, several times sooner where nothing needs an escape.
func appendQuoted(dst []byte, s string) []byte {
	for _, c := range []byte(s) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			return strconv.AppendQuote(dst, s)
		}
	}
	return append(append(append(dst, '"'), s...), '"')
}

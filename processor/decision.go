package processor

import (
	"encoding/hex"
	"maps"
	"slices"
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
	KindIncident Kind = "incident"
)

// Status is a decision's answer.
type Status string

// The statuses. Active and Normal appear only where Monitor.All is set.
const (
	Raised  Status = "raised"
	Cleared Status = "cleared"
	Active  Status = "active"
	Normal  Status = "normal"
	Updated Status = "updated" // an incident's severity or its first member has changed, or it has become wide
)

// Reason says why an alert cleared.
type Reason string

// The reasons.
const (
	Recovered Reason = "recovered"
	Accepted  Reason = "accepted" // as the new normal
	Gone      Reason = "gone"     // the stream was forgotten, or its evidence vanished
	Merged    Reason = "merged"   // into a wider incident
	Disabled  Reason = "disabled" // the configuration no longer asks for it
)

// Severity says whether an incident is worth waking someone.
type Severity string

// The severities. An incident's never falls back.
const (
	Notice Severity = "notice"
	Page   Severity = "page"
)

// Decision is the outcome of one test at one tick. A field that does not apply is nil, empty or
// the zero time. No number is NaN or infinite.
type Decision struct {
	Monitor string
	Kind    Kind
	Status  Status
	Stream  string    // empty where the decision is about a family, an incident or the whole monitor
	Time    time.Time // the start of the tick, in UTC
	Method  string

	LogEvidence, LogThreshold *float64 // for change and global
	PValue, Level             *float64 // for anomaly and outbreak

	Value, Expected *float64
	Direction       string    // "up" or "down"
	Since           time.Time // when it probably began

	Streams int // how many streams the monitor has; for change and global, the family
	Flagged int // how many of them this kind of test flags at this tick; for an incident, its members

	Reason Reason // empty unless the status is Cleared

	// Labels are the stream's; for global, the family's; for an incident, those that its members share.
	Labels   map[string]string
	Incident string // the id of the incident that this is, or is part of

	// For an incident.
	Severity Severity
	OnceIn   time.Duration // the monitor has had one as strong about once in so long
	Members  []string      // up to 20 stream names, the likeliest cause first

	// The rest helps to show a decision, and is not part of the published record.
	Spread   *float64 // the usual size of Value - Expected
	Pattern  string   // for change: its kind, as in detector.Explanation
	Learning bool     // the stream cannot be judged yet
	History  []Point  // the stream's last ticks, oldest first; left out when very many streams alert at once

	// Namesake says that another decision of this kind and tick may be about a stream of the same name, but other labels.
	Namesake bool
	// RouteBy is what an incident's Labels were when it got its severity, or became wide. They shrink as members join, and a
	// receiver that knows an alert by its labels would take that for a new one.
	RouteBy    map[string]string
	MergedInto string // the wider incident's id, where the reason is Merged
}

// Point is one tick of a stream's history, rounded for drawing. What is not known is NaN.
type Point struct {
	Time                         time.Time
	Value, Expected, LogEvidence float64
}

// ID names the decision by its monitor, kind, stream, time and status, and by what else tells it from
// another with all of those: an incident's id and standing, or the labels of a family or a namesake.
func (d *Decision) ID() string {
	text := appendQuoted(make([]byte, 0, 256), d.Monitor)
	text = append(append(append(text, ' '), d.Kind...), ' ')
	text = strconv.AppendInt(append(appendQuoted(text, d.Stream), ' '), d.Time.UnixNano(), 10)
	text = append(append(text, ' '), d.Status...)
	switch {
	case d.Kind == KindIncident:
		text = appendQuoted(appendQuoted(text, d.Incident), string(d.Severity))
		for _, member := range d.Members {
			text = appendQuoted(text, member)
		}
	case d.Stream == "" || d.Namesake:
		for _, name := range slices.Sorted(maps.Keys(d.Labels)) {
			text = appendQuoted(appendQuoted(text, name), d.Labels[name])
		}
	}
	sum := xxh3.Hash128(text).Bytes()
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

package incident

import "math"

// never is a tick before every real one.
const never = math.MinInt64 / 2

// Tick is the moment of a Step.
type Tick struct {
	Number               int64
	Decided              bool // false for what comes between ticks, such as the silences that the wall clock brings
	Last                 bool // no stream is left, so no further tick may come
	Live, Judged, Silent int  // the streams, those that have finished learning, and those with a silence alert

	// Stirs, unless nil, passes on further sightings, all Stirred. They belong to no incident, so none need be held.
	Stirs func(take func(Sighting))
}

// Alert names an alert.
type Alert struct {
	Kind   string
	Stream string // its key, or that of a family, or empty for the whole monitor
}

// KindSilence is the Kind of an alert about a stream that has stopped.
const KindSilence = "silence"

// State is how an alert stands.
type State uint8

// The states.
const (
	Stirred State = iota // there is no alert, but the stream has begun to look unusual
	Began
	Lasts
	Ended
	Instant // it begins and ends at once, as an anomaly does
)

// Sighting is an alert at one tick. An alert that lasts need not be sighted at every tick.
type Sighting struct {
	Alert
	State   State
	Since   int64 // when it probably began
	Sizes   Sizes
	Outcome Outcome // of one that has ended

	Incident string // the id of its incident, which Step sets
}

// blame says how likely the stream is to be the cause of its incident, beside the other members.
func (s *Sighting) blame() float64 {
	const ofSilence = 3 // as of a departure twenty times the usual
	if s.Kind == KindSilence {
		return ofSilence
	}
	return s.Sizes[Departure] + s.Sizes[Fall] + s.Sizes[Rise]
}

func (s *Sighting) fallsSilent() bool { return s.Kind == KindSilence && s.State == Began }

// Outcome is why an alert or an incident has ended. An incident has the last of these that any of its alerts had.
type Outcome uint8

// The outcomes.
const (
	Calmed Outcome = iota // it never had an alert
	Gone
	Recovered
	Accepted
	Merged
	Disabled
)

// Status is what an Event tells.
type Status uint8

// The statuses.
const (
	Raised Status = iota
	Updated
	Cleared
)

// Event is a change in an incident.
type Event struct {
	ID      string
	Status  Status
	Since   int64
	Page    bool
	OnceIn  float64  // ticks
	Way     Way      // in which it is that rare
	Members []string // the names of the first few, the likeliest cause first
	Count   int      // of all its members

	Labels  map[string]string // that its members share
	RouteBy map[string]string // the same, when it got its severity

	Outcome Outcome
	Into    string // the incident that it was merged into
}

package incident

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/keyed"
)

const (
	// namedMembers is how many members an Event names.
	namedMembers = 20
	// lead is by how much a member's blame must pass the first's to take its place. Members that are alike would
	// otherwise change places, and update their incident, at every tick.
	lead = 0.25
)

// incident is one open incident.
type incident struct {
	id           string
	began, since int64
	seats        []*seat
	wide         bool
	takesUntil   int64 // a wide incident takes every new alert up to this tick

	members keyed.Map[float64] // the highest blame of each stream that has been one
	worst   string             // the member with the most
	first   string             // the one that was last told as the likeliest cause
	labels  map[string]string  // that the members share; nil before the first
	routeBy map[string]string

	grades    [ways]grade // the highest so far, as the past holds them
	onceIn    float64     // ticks
	way       Way         // in which it is that rare
	page      bool
	pagedAt   int64
	outdoneAt int64 // when it last had far worse trouble than it was a page for
	outcome   Outcome

	told     bool // it has been raised
	widened  bool // since it was last told
	toldPage bool

	pagesAgain bool  // in the step at hand
	seen       Sizes // the largest of its alerts' in the step at hand
}

// admit makes the stream a member, or raises its blame. A key without a name is a family's or the monitor's, and
// is no member, but its labels count.
func (in *incident) admit(key string, blame float64, names label.Names) {
	before, known := in.members.Find(key)
	if !known && (in.labels == nil || len(in.labels) > 0) {
		in.keepLabels(names.Of(key))
	}
	if label.Name(key) == "" || known && blame <= before {
		return
	}
	in.members.Set(key, blame)
	if in.worst == "" || in.compare(key, in.worst) < 0 {
		in.worst = key
	}
}

// keepLabels keeps of the incident's labels those that are among the given ones.
func (in *incident) keepLabels(labels map[string]string) {
	if in.labels == nil {
		in.labels = map[string]string{}
		maps.Copy(in.labels, labels)
	}
	maps.DeleteFunc(in.labels, func(name, value string) bool { return labels[name] != value })
}

func (in *incident) rename(old, key string) {
	blame, known := in.members.Find(old)
	if !known {
		return
	}
	in.members.Delete(old)
	in.members.Set(key, max(in.members.Get(key), blame))
	for _, member := range []*string{&in.worst, &in.first} {
		if *member == old {
			*member = key
		}
	}
}

// raisedSince reports whether it has taken a new alert at the tick or after.
func (in *incident) raisedSince(tick int64) bool {
	return slices.ContainsFunc(in.seats, func(s *seat) bool { return s.lastRaised >= tick })
}

// compare puts the likelier cause first.
func (in *incident) compare(a, b string) int {
	return cmp.Or(cmp.Compare(in.members.Get(b), in.members.Get(a)), cmp.Compare(a, b))
}

// likeliest returns the names of the first few members.
func (in *incident) likeliest() []string {
	if in.first == "" {
		return nil
	}
	const others = namedMembers - 1
	var top []string
	for key, blame := range in.members.All() {
		if key == in.first || len(top) == others && blame < in.members.Get(top[others-1]) {
			continue
		}
		i, _ := slices.BinarySearchFunc(top, key, in.compare)
		top = slices.Insert(top, i, key)
		top = top[:min(len(top), others)]
	}
	top = slices.Insert(top, 0, in.first)
	for i, key := range top {
		top[i] = strings.Clone(label.Name(key))
	}
	return top
}

// absorb takes over another incident's groups and members.
func (in *incident) absorb(other *incident, names label.Names) {
	for _, s := range other.seats {
		s.incident = in
	}
	in.seats, other.seats = append(in.seats, other.seats...), nil
	for key, blame := range other.members.All() {
		in.admit(key, blame, names)
	}
	in.see(&other.seen)
	in.keepLabels(other.labels)
	in.outcome = max(in.outcome, other.outcome)
	in.since = min(in.since, other.since)
	if other.page && !in.page { // or a page would be resolved while its trouble goes on
		in.onceIn, in.way = other.onceIn, other.way
		in.page = true
	}
}

func (in *incident) event(status Status) Event {
	return Event{
		ID: in.id, Status: status, Since: in.since, Page: in.page, OnceIn: in.onceIn, Way: in.way,
		Members: in.likeliest(), Count: in.members.Len(), Labels: maps.Clone(in.labels), RouteBy: in.routeBy,
	}
}

// news returns what has not been told of the incident, if anything.
func (in *incident) news() (e Event, found bool) {
	overtaken := in.worst != in.first && (in.first == "" || in.members.Get(in.worst) > in.members.Get(in.first)+lead)
	if overtaken {
		in.first = in.worst
	}
	status := Updated
	if !in.told {
		status = Raised
	}
	switch {
	case !in.told || in.page != in.toldPage || in.widened:
		in.routeBy = maps.Clone(in.labels)
	case !overtaken:
		return Event{}, false
	}
	in.told = true
	in.widened = false
	in.toldPage = in.page
	return in.event(status), true
}

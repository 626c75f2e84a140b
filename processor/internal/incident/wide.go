package incident

import (
	"cmp"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

// A blackout is when this share of a monitor's streams is silent. It is wide however few groups there are, and is a
// silence of blackoutSize, as of 400 streams.
const (
	blackoutShare = 0.9
	blackoutSize  = 6
)

// widen takes the step's stirs into account. It returns the wide incident that takes its alerts, if there is one, and
// for how many ticks back other incidents are taken to be part of that trouble.
func (t *Tracker) widen(tick *Tick, sightings []Sighting) (wide *incident, reach int64) {
	raised := t.noteStirs(tick, sightings)
	wide = t.taking()
	step := func(b *breadth) float64 { return b.step(tick, float64(t.Day), wide != nil) }
	ofStirs, ofAlerts, ofRollout := step(&t.stirs), step(&t.raisings), step(&t.rollout)
	deviations, reach := max(ofStirs, ofAlerts), int64(linger)
	if raised && ofRollout >= wideAt && deviations < wideAt {
		deviations, reach = ofRollout, rolloutWindow
	}
	blackout := float64(tick.Silent) >= blackoutShare*float64(tick.Live) &&
		slices.ContainsFunc(sightings, func(s Sighting) bool { return s.fallsSilent() })

	if wide == nil && (deviations >= wideAt || blackout) {
		wide = t.beginWide(reach)
	}
	if wide == nil || deviations < narrowAt && !blackout {
		return wide, reach
	}
	wide.takesUntil = t.now + linger
	if t.now-wide.began >= t.Day {
		wide.takesUntil = t.now
	}
	wide.seen[Breadth] = portable.Log(max(deviations, 1))
	if blackout {
		wide.seen[Silence] = blackoutSize
	}
	// Some streams stir by chance at any tick, so they are members only where the alerts do not tell the story.
	if ofAlerts < wideAt && ofStirs >= wideAt {
		for _, s := range t.stirs.recent {
			wide.admit(s.stream, s.blame, t.Labels)
			wide.since = min(wide.since, s.tick)
		}
	}
	return wide, reach
}

// noteStirs moves the windows on to this step, and reports whether it has added an alert to them.
func (t *Tracker) noteStirs(tick *Tick, sightings []Sighting) (raised bool) {
	for _, b := range []*breadth{&t.stirs, &t.raisings, &t.rollout} {
		b.expire(t.now)
	}
	note := func(s Sighting) {
		if s.State == Lasts || s.State == Ended {
			return
		}
		group := string(t.groupOf(s.Stream))
		stir := stir{s.Stream, cmp.Or(group, s.Stream), t.now, s.blame()}
		switch {
		case t.inAftermath(t.seats[group]): // that page explains it
		case s.State == Stirred:
			t.stirs.recent = append(t.stirs.recent, stir)
		default:
			t.raisings.recent = append(t.raisings.recent, stir)
			t.rollout.recent = append(t.rollout.recent, stir)
			raised = true
		}
	}
	for i := range sightings {
		note(sightings[i])
	}
	if tick.Stirs != nil {
		tick.Stirs(note)
	}
	return raised
}

// beginWide returns a new wide incident. A fault seldom reaches all its groups in one tick, so a page that
// began within reach is taken to be its start, and is widened: a second page would be for the same thing.
func (t *Tracker) beginWide(reach int64) *incident {
	for _, in := range t.incidents {
		if in.page && t.now-in.began <= reach {
			in.widened = !in.wide
			in.wide = true
			return in
		}
	}
	return t.begin("", true)
}

// taking returns the wide incident that takes new alerts, or nil.
func (t *Tracker) taking() *incident {
	for _, in := range t.incidents {
		if t.now <= in.takesUntil {
			return in
		}
	}
	return nil
}

// merge has the wide incident absorb those that belong to it, and returns their events.
func (t *Tracker) merge(wide *incident, belongs func(*incident) bool) (events []Event) {
	t.incidents = slices.DeleteFunc(t.incidents, func(in *incident) bool {
		if in == wide || !belongs(in) {
			return false
		}
		e := in.event(Cleared)
		e.Outcome, e.Into = Merged, wide.id
		events = append(events, e)
		wide.absorb(in, t.Labels)
		return true
	})
	return events
}

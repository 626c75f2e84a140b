package processor

import (
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/incident"
)

// What a report sees of an Engine beside its decisions. None of it changes them.

// Trace has the engine call judged with each value that it tests, and what it expected. The key is the stream's name,
// then any labels that the name does not tell, and is valid only during the call. The point has no evidence.
//
// It is exported for the service's own use.
func (e *Engine) Trace(judged func(key []byte, p Point)) {
	for _, w := range e.testers {
		w.judged = judged
	}
}

// pager gathers the monitor's alerts into incidents of its own. Its pages do not follow from the monitor's OnceIn,
// since being a page decides what an incident is merged with, and so what the later ones are ranked among.
type pager struct {
	incidents *incident.Tracker
	emit      func(Decision)
}

// TryPageEvery has the engine pass to emit the decisions of kind incident that it would make with another PageEvery.
// Call it before the first observation, on a monitor that has Incidents.
//
// It is exported for the service's own use.
func (e *Engine) TryPageEvery(pageEvery time.Duration, emit func(Decision)) {
	a := e.aggregator
	incidents := a.plan.newTracker()
	incidents.PageEvery = float64(pageEvery) / float64(a.plan.Tick)
	a.pagers = append(a.pagers, pager{incidents, emit})
}

func (a *Aggregator) stepPagers(tick incident.Tick) {
	for _, p := range a.pagers {
		events := p.incidents.Step(tick, slices.Clone(a.sightings)) // a step changes its sightings
		for i := range events {
			p.emit(a.incidentDecision(&events[i], p.incidents.Now()))
		}
	}
}

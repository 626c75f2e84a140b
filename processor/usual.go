package processor

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/extent"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// usual is what a stream keeps for the sake of incidents.
type usual struct {
	extent   extent.Extent
	stirring bool
}

// watch adds a tested value to what is usual for its stream, and reports the stream if it has just stirred.
func (w *Worker) watch(s *Summary, slot uint32, r []float64, x float64) {
	u, miss := row.At[usual](r, w.rows.start[partUsual]), math.NaN()
	if f := w.sweep.input.Forecast; f != nil {
		miss = x - f.Expected
	}
	if w.plan.detector != nil {
		c := row.At[change](r, w.rows.start[partChange])
		// Evidence wavers, so it must fall well back before the stream can stir again.
		evidence := c.evidence.Float()
		if evidence >= stirEvidence && !u.stirring {
			w.measure(w.report(s, slot, r, roleStir), r)
		}
		u.stirring = evidence >= stirEvidence || u.stirring && evidence >= stirEvidence/10
	}
	u.extent.Add(x, miss, w.troubled(r), w.plan.day)
}

// measure says in the entry how far out its value is, where the monitor has incidents to rank.
func (w *Worker) measure(e *entry, r []float64) {
	if w.plan.Incidents != nil {
		e.sizes = row.At[usual](r, w.rows.start[partUsual]).extent.Measure(e.value, e.expected, w.plan.day)
	}
}

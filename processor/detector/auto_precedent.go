package detector

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/baseline"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/tail"
)

const (
	roughSpan  = 8   // values over which the errors' size is averaged
	awaySpan   = 16  // the same, for the departures
	sizeMemory = 250 // values over which each view's ordinary size is taken

	// A view counts in full from this many times its ordinary size, and below that by the square
	// of its share: every stream sets records, and small ones are seldom worth a call.
	material = 14

	// The weights of the views. They sum to more than 1, since few records are material and the
	// views mostly rise together.
	errorWeight = 6.0
	roughWeight = 4.0
	awayWeight  = 0.5

	// Rarity beyond this share of the stream's past is extrapolated, and is raised to the power doubt.
	witnessed = 0.3
	doubt     = 0.5
)

// precedent measures a stream against its own past, in three views: the last error, the recent
// size of the errors, and how far the stream is from its level and cycles.
type precedent struct {
	count                             float64
	rough, away                       float64 // the running means of |Error| and of Departure
	errorPower, roughPower, awayPower float64 // each view's mean square
	roughPeaks, awayPeaks             tail.Peaks
}

// step returns the evidence that the stream's past supports, and whether its errors are still well
// above their ordinary size.
func (p *precedent) step(f *baseline.Forecast) (evidence float64, rough bool) {
	p.count++
	size := math.Abs(f.Error)
	// Means start as plain averages: rising from 0, every early value would be a record.
	share := 1 / p.count
	p.rough += (size - p.rough) * max(share, 1.0/roughSpan)
	p.away += (f.Departure - p.away) * (1.0 / awaySpan)
	away, slack := math.Abs(p.away), f.Spread+2*f.Resolution

	evidence = errorWeight*p.weigh(f.Rarity, size, p.errorPower, f) +
		roughWeight*p.weigh(p.roughPeaks.Step(p.rough, slack/3), p.rough, p.roughPower, f) +
		awayWeight*p.weigh(p.awayPeaks.Step(away, slack), away, p.awayPower, f)
	rough = p.rough*p.rough > 2*p.roughPower && size > 0.3*p.rough

	rate := max(share, 1.0/sizeMemory)
	learnPower(&p.errorPower, size, f.Spread, rate)
	learnPower(&p.roughPower, p.rough, f.Spread, rate)
	learnPower(&p.awayPower, away, f.Spread, rate)
	return evidence, rough
}

func (p *precedent) weigh(rarity, size, power float64, f *baseline.Forecast) float64 {
	if rarity == 0 || p.count == 1 {
		return 0
	}
	if known := witnessed * (p.count + 30); rarity > known {
		rarity = known * math.Pow(rarity/known, doubt)
	}
	share := min(size/(material*(math.Sqrt(power)+0.3*f.Resolution+1e-100)), 1)
	return rarity * share * share
}

// learnPower takes size into a mean square. The limit keeps one wild value from making all that
// follows immaterial.
func learnPower(power *float64, size, spread, rate float64) {
	const limit = 100 * 100
	square := size * size
	if most := limit * (*power + spread*spread); square > most {
		square = most
	}
	*power += (square - *power) * rate
}

// relearn forgets the departures from a level that no longer holds.
func (p *precedent) relearn() { p.away, p.rough = 0, min(p.rough, math.Sqrt(p.roughPower)) }

const (
	steadyPeak   = 8     // independent scores seldom take the log of their CUSUM beyond this
	wanderGrowth = 1.5   // the most that one excursion adds, so that one true change does not deafen
	wanderMemory = 20000 // values over which a peak fades
	wanderAge    = 4     // the same, in a young stream, as a multiple of its age
	wanderPower  = 4
)

// wander remembers how high a CUSUM has gone in earlier excursions. A stream that drifts
// by nature has its log evidence scaled down; a steady one keeps the test's full power.
type wander struct {
	count  float64
	excess float64 // of the remembered peak over its least value
	peak   float64 // of the current excursion, which does not count against itself
}

// step returns the log of the CUSUM, scaled down.
func (w *wander) step(log float64, relearned bool) float64 {
	const least = steadyPeak / wanderGrowth
	w.count++
	usual := least + w.excess
	if log > w.peak {
		w.peak = log
	}
	if relearned || log < 1 {
		if w.peak > usual {
			w.excess = min(w.peak, wanderGrowth*usual) - least
		}
		w.peak = 0
		// A young stream forgets sooner: its first excursions came from cycles not yet learned.
		w.excess *= 1 - 1/min(wanderAge*w.count, wanderMemory)
	}
	if usual > steadyPeak && log > 1 {
		return log * math.Pow(steadyPeak/usual, wanderPower)
	}
	return log
}

package processor

import (
	"math"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// A stream with the long history also keeps its highest evidence in each of its last stretches of time, which says
// how near it came to an alert. No decision depends on that.
const (
	keptPeaks    = 9 // a day, and the stretch under way
	stretchTime  = 3 * time.Hour
	leastStretch = longHistory / (keptPeaks - 1) // ticks, so that they reach as far back as the history
)

// peak is the highest evidence of one stretch, in one word.
type peak struct {
	evidence float32
	tick     uint32 // its low bits, which also tell a peak that is left from an earlier turn of the ring
}

// peaks is a ring of them, indexed by stretch.
type peaks []float64

// stretch is a tick's place among the stretches.
type stretch struct {
	index      int    // in the ring
	tick, into uint32 // the tick's low bits, and how many ticks of its stretch came before it
}

func (p *plan) stretchOf(tick int64) stretch {
	length := max(p.ticks.covering(stretchTime), leastStretch)
	number := ticks(length).of(tick)
	return stretch{index: int((number%keptPeaks + keptPeaks) % keptPeaks), tick: uint32(tick), into: uint32(tick - number*length)}
}

func (ps peaks) note(now *stretch, evidence float32) {
	if p := row.As[peak](ps[now.index:]); evidence > p.evidence || now.tick-p.tick > now.into {
		*p = peak{evidence, now.tick}
	}
}

// points unrolls a ring that has nothing after the tick last. Where a monitor keeps none, the recent ticks are all there is.
func (ps peaks) points(p *plan, last int64, recent []Point) (points []Point) {
	if len(ps) == 0 {
		ps = make(peaks, keptPeaks)
		for _, point := range recent {
			if !math.IsNaN(point.LogEvidence) {
				ps.note(new(p.stretchOf(p.ticks.of(point.Time.UnixNano()))), float32(portable.Exp(point.LogEvidence)))
			}
		}
	}
	for i := range ps {
		if highest := row.As[peak](ps[i:]); highest.evidence > 0 {
			points = append(points, Point{
				Time: p.ticks.time(last - int64(uint32(last)-highest.tick)), Value: math.NaN(), Expected: math.NaN(),
				LogEvidence: portable.Log(min(float64(highest.evidence), math.MaxFloat32)),
			})
		}
	}
	slices.SortFunc(points, func(a, b Point) int { return a.Time.Compare(b.Time) })
	return points
}

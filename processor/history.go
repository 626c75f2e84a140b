package processor

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// Each stream keeps its last few values, so that an alert comes with a chart. No decision depends
// on them. The lengths are powers of two, in proportion to the rest of a stream's state.
const (
	shortHistory = 8
	longHistory  = 32
	maxHistories = 256 // in one summary, so that a fleet-wide alert does not flood the evidence topic
)

// moment is one tick of history, in one word. The halves are float32s cut to their top 16 bits.
type moment struct {
	value           float32 // NaN where the tick had none
	error, evidence half    // the value less what was expected of it, or NaN where nothing was
}

type half uint16

func toHalf(x float64) half { return half(math.Float32bits(float32(x)) >> 16) }

func (h half) float() float64 { return float64(math.Float32frombits(uint32(h) << 16)) }

// history is a ring of moments, indexed by tick.
type history []float64

func (h history) at(tick int64) *moment { return row.As[moment](h[tick&int64(len(h)-1):]) }

// blank empties the ticks after one tick, up to another.
func (h history) blank(after, through int64) {
	for tick := max(after, through-int64(len(h))) + 1; tick <= through; tick++ {
		h.at(tick).value = float32(math.NaN())
	}
}

func emptyHistory(words []float64) { history(words).blank(noTick, 0) }

// points unrolls a ring whose newest tick is last. Where a moment has no forecast, the given
// expectation stands in.
func (h history) points(length ticks, last int64, otherwise float64) (points []Point) {
	for tick := last - int64(len(h)) + 1; tick <= last; tick++ {
		m := h.at(tick)
		value := float64(m.value)
		if math.IsNaN(value) || math.IsInf(value, 0) {
			continue
		}
		p := Point{Time: length.time(tick), Value: value, Expected: otherwise, LogEvidence: math.NaN()}
		if expected := value - m.error.float(); !math.IsNaN(expected) {
			p.Expected = finite(expected)
		}
		if evidence := m.evidence.float(); evidence > 0 {
			p.LogEvidence = portable.Log(min(evidence, math.MaxFloat32))
		}
		points = append(points, p)
	}
	return points
}

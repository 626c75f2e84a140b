// Package baseline forecasts each value of a stream from the stream's past alone.
package baseline

import (
	"math"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/row"
)

// Options says what a Model is for.
type Options struct {
	Tick time.Duration
	Flat bool // learn a level only: no cycle, and no use of the latest values
}

// Model forecasts any number of streams. It keeps nothing of a stream itself.
type Model struct{ options Options }

// New returns a Model.
func New(options Options) *Model { return &Model{options: options} }

type stream struct{ count, level, spread float64 }

// Words returns the length of one stream's state.
func (m *Model) Words() int { return row.Words[stream]() }

// WarmUp returns how many values a stream needs before its forecasts are Ready.
func (m *Model) WarmUp() int { return 30 }

// Step sets x against its forecast, then learns from it.
func (m *Model) Step(state []float64, _ int64, x float64, _ uint64, out *Forecast) {
	s := row.As[stream](state)
	x = max(-1e150, min(x, 1e150))
	if s.count == 0 {
		s.level = x
	}
	e := x - s.level
	z := e / (1.2533*s.spread + 1e-100)
	*out = Forecast{Ready: s.count >= float64(m.WarmUp()), Expected: s.level, Spread: 1.2533 * s.spread,
		Score: max(-8, min(z, 8)), P: max(math.Erfc(math.Abs(z)/1.2/math.Sqrt2), 1e-30)}
	s.count++
	rate := max(1/s.count, 0.005)
	s.level += rate * e
	s.spread += rate * (math.Abs(e) - s.spread)
}

package detector

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/row"
)

// auto calibrates each stream against its own past. It needs Input.Forecast.
type auto struct{}

type autoState struct {
	p, score float64
	since    int64
}

func (auto) Words() int { return row.Words[autoState]() }

func (auto) Step(state []float64, in *Input) Evidence {
	*row.As[autoState](state) = autoState{p: in.Forecast.P, score: in.Forecast.Score, since: in.Tick}
	return Evidence{plain: 1 / in.Forecast.P}
}

// EValue returns the evidence of the last Step in a form whose mean is at most 1, for sums.
func (auto) EValue(state []float64) Evidence {
	p := row.As[autoState](state).p
	if p == 0 {
		return Evidence{}
	}
	return Evidence{plain: 0.5 / math.Sqrt(p)}
}

func (auto) Explain(state []float64) Explanation {
	s := row.As[autoState](state)
	return Explanation{Expected: math.NaN(), Spread: math.NaN(), Direction: int(math.Copysign(1, s.score)), Since: s.since}
}

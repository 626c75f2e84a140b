package detector

import (
	"cmp"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/auto"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/memory"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/traits"
)

// The state of package auto in a row, now and in version 1.
type (
	autoState   = auto.State
	autoStateV1 = auto.StateV1
)

// autoDetector is package auto as a Detector.
type autoDetector struct {
	auto *auto.Detector
	cap  float64
}

func newAuto(o Options) (Detector, error) {
	switch {
	case o.Lifetime:
		return nil, setting.Errorf("guarantee", "is lifetime, which detector auto cannot give; use patience, or a detector such as gaussian or conformal")
	case o.Statistic == "cusum":
		return nil, setting.Errorf("statistic", "is cusum, but detector auto has statistics of its own; leave it out, or name another detector")
	case o.Cap == 0:
		return nil, setting.Errorf("recover", "is false, but detector auto always relearns; leave it out, or name another detector")
	case !(o.MinChange >= 0 && o.MinShare >= 0):
		return nil, setting.Errorf("min_change", "is negative; it is a size, whichever way the stream goes")
	case o.AcceptAfter < 0:
		return nil, setting.Errorf("accept_after", "is %v; it must be positive", o.AcceptAfter)
	}
	options := auto.Options{Tick: o.Tick, Bar: 10, MinChange: o.MinChange, MinShare: o.MinShare}
	if o.Tick <= 0 {
		options.Tick = time.Minute
	}
	options.AcceptAfter = max(3, int64((cmp.Or(o.AcceptAfter, 24*time.Hour)-1)/options.Tick)+1)
	if o.Alpha > 0 {
		options.Bar = max(options.Bar, 1/o.Alpha)
	}
	for _, side := range sides(o.Direction) {
		options.Direction += side
	}
	return &autoDetector{auto: auto.New(options), cap: min(o.Cap, 1e100)}, nil
}

func (d *autoDetector) Traits() traits.Traits {
	fromV1 := row.Migration{From: row.Words[autoStateV1](), Convert: func(words *[]float64) {
		old := row.As[autoStateV1](*words)
		*words = make([]float64, d.Words())
		d.auto.FromV1(old, row.As[autoState](*words))
	}}
	return traits.Traits{NeedsForecast: true, Episodes: true, Migrations: []row.Migration{fromV1}, Busy: auto.Busy()}
}

func (*autoDetector) Words() int { return row.Words[autoState]() }

func (d *autoDetector) Step(state []float64, in *Input) Evidence {
	return Evidence{plain: min(d.auto.Step(row.As[autoState](state), in.Tick, in.Skew, in.Forecast), d.cap)}
}

// EValue returns the evidence of the last Step in a form that e-d-GNT may sum.
func (d *autoDetector) EValue(state []float64) Evidence {
	return Evidence{plain: row.As[autoState](state).EValue(d.cap)}
}

// Past returns the weeks that it remembers of a stream.
func (d *autoDetector) Past(state []float64) memory.Past {
	return d.auto.Past(row.As[autoState](state))
}

func (*autoDetector) Explain(state []float64) Explanation {
	return Explanation(row.As[autoState](state).Explain())
}

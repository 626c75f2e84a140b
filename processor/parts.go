package processor

import (
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// A stream's state is one row of words, made of these parts. A checkpoint knows each by its name, so
// their order is free, and each changes its version without the others.
const (
	partStream = iota
	partCounter
	partChange
	partDetector
	partForecast
	partSkew
	partPeaks
	partHistory
	partModel
	partWealth
	partUsual
	partRatio
	partCount
)

// part describes one of them.
type part struct {
	name       string
	migrations []row.Migration // from each earlier version to the next
	words      int             // 0 where the monitor does not need it
	// empty fills a part that a checkpoint lacks; nil leaves it zero.
	empty func(words []float64)
	// disposable says that no decision depends on it, so it starts empty where its size has changed.
	disposable bool
}

func (p *part) format() wire.Format[[]float64] {
	format := wire.Format[[]float64]{Name: p.name}
	for _, m := range p.migrations {
		format.Migrations = append(format.Migrations, m.Convert)
	}
	return format
}

// parts returns the parts of the plan's streams. Adding a migration gives a part its next version. A part
// that is retired keeps its name here, with no words, or its checkpoints would look like a later release's.
func (p *plan) parts() [partCount]part {
	parts := [partCount]part{
		partStream:   {name: "stream", words: row.Words[stream]()},
		partCounter:  {name: "counter"},
		partChange:   {name: "change"},
		partDetector: {name: "detector", migrations: p.traits.Migrations},
		partForecast: {name: "forecast"},
		partSkew:     {name: "skew"},
		partPeaks:    {name: "peaks", disposable: true},
		partHistory:  {name: "history", words: shortHistory, empty: emptyHistory, disposable: true},
		partModel:    {name: "model"},
		partWealth:   {name: "wealth"},
		partUsual:    {name: "usual"},
		partRatio:    {name: "ratio"},
	}
	if p.Counter {
		parts[partCounter].words = row.Words[counter]()
	}
	if p.model != nil {
		parts[partForecast].words = row.Words[forecast]()
		parts[partSkew].words = row.Words[skew]()
		parts[partModel].words = p.model.Words()
		parts[partHistory].words = longHistory
	}
	if p.detector != nil {
		parts[partChange].words = row.Words[change]()
		parts[partDetector].words = p.detector.Words()
	}
	if p.model != nil && p.detector != nil {
		parts[partPeaks].words = keptPeaks
	}
	if p.rule != nil {
		parts[partWealth].words = p.rule.Words()
	}
	if p.Incidents != nil {
		parts[partUsual].words = row.Words[usual]()
	}
	if p.ratios {
		parts[partRatio].words = row.Words[ratio]()
	}
	return parts
}

// routerParts returns the parts of a router's streams. It tests nothing, so it needs only one.
func (p *plan) routerParts() [partCount]part {
	parts := p.parts()
	for i := range parts {
		if i != partStream {
			parts[i].words = 0
		}
	}
	return parts
}

// stream is the part that every stream has.
type stream struct {
	hash   uint64  // of its name
	seen   int64   // the last tick in which it had a value
	value  float64 // the last value tested
	live   bool    // false until its first tick closes
	silent bool    // a silence alert is open
	ready  bool    // it has finished learning
}

// counter is the last reading of a counter.
type counter struct {
	reading float64
	tick    int64
}

// change is what the worker keeps beside a stream's detector.
type change struct {
	evidence detector.Evidence
	calibration
	// follow counts the steps for which the stream still goes into summaries. It outlasts the
	// stream's time as a candidate, so that the decision that clears an alert can be explained.
	follow uint16
}

// forecast is the baseline's view of the last value tested.
type forecast struct{ expected, spread float64 }

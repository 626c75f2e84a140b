package processor

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// A stream's state is one row of words, made of these parts. A part that the monitor does not need
// is empty. Their numbers and layouts belong to the checkpoint format.
const (
	partStream = iota
	partCounter
	partChange
	partDetector
	partForecast
	partHistory
	partModel
	partWealth
	parts
)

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

// layout places the parts in a row.
type layout struct {
	start [parts + 1]int
	words int
}

func newLayout(p *plan) layout {
	var sizes [parts]int
	sizes[partStream], sizes[partHistory] = row.Words[stream](), shortHistory
	if p.Counter {
		sizes[partCounter] = row.Words[counter]()
	}
	if p.model != nil {
		sizes[partForecast] = row.Words[forecast]()
		sizes[partModel] = p.model.Words()
		sizes[partHistory] = longHistory
	}
	if p.detector != nil {
		sizes[partChange], sizes[partDetector] = row.Words[change](), p.detector.Words()
	}
	if p.rule != nil {
		sizes[partWealth] = p.rule.Words()
	}
	return layoutOf(sizes)
}

func layoutOf(sizes [parts]int) (l layout) {
	for part, size := range sizes {
		l.words += size
		l.start[part+1] = l.words
	}
	return l
}

func (l *layout) size(part int) int { return l.start[part+1] - l.start[part] }

func (l *layout) part(r []float64, part int) []float64 { return r[l.start[part]:l.start[part+1]] }

// rows holds the rows by slot, in pages, so that growing never copies them.
type rows struct {
	layout
	pages  [][]float64
	warmed uint64 // means nothing, but keeps the compiler from dropping warm's loads
}

const pageRows = 256

func (r *rows) at(slot uint32) []float64 {
	start := int(slot%pageRows) * r.words
	return r.pages[slot/pageRows][start : start+r.words]
}

// warmRows is how many rows warm takes. It divides pageRows, and so many fit the nearest cache.
const warmRows = 8

// warm brings into the cache what a step will touch of the rows from the slot on. The processor
// reads ahead through narrow rows by itself, but would miss on each part of a wide one in turn.
func (r *rows) warm(first uint32, tick int64) {
	const line, busy = 8, 64 // in words; a wide part keeps what every step needs at its start
	if r.words <= busy {
		return
	}
	var bits uint64
	head, model := r.start[partHistory], r.start[partModel]
	now := head + int(tick&int64(r.size(partHistory)-1))
	for slot := first; slot < first+warmRows; slot++ {
		words := r.at(slot)
		for i := 0; i < head; i += line {
			bits += math.Float64bits(words[i])
		}
		for i := model; i < min(model+busy, len(words)); i += line {
			bits += math.Float64bits(words[i])
		}
		bits += math.Float64bits(words[now])
	}
	r.warmed = bits
}

// reach makes sure that the slot, which is at most one past the highest so far, has a row.
func (r *rows) reach(slot uint32) {
	if int(slot/pageRows) == len(r.pages) {
		r.pages = append(r.pages, make([]float64, pageRows*r.words))
	}
}

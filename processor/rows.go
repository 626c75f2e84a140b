package processor

import (
	"github.com/shiftwatch-stream/shiftwatch/internal/row"
	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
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
		sizes[partForecast], sizes[partModel], sizes[partHistory] = row.Words[forecast](), p.model.Words(), longHistory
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
	pages [][]float64
}

const pageRows = 256

func (r *rows) at(slot uint32) []float64 {
	start := int(slot%pageRows) * r.words
	return r.pages[slot/pageRows][start : start+r.words]
}

// reach makes sure that the slot, which is at most one past the highest so far, has a row.
func (r *rows) reach(slot uint32) {
	if int(slot/pageRows) == len(r.pages) {
		r.pages = append(r.pages, make([]float64, pageRows*r.words))
	}
}

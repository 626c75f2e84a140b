package criticism

import "math"

// window gives the values to test: scaled, less their AR(1) forecast, and averaged in blocks. It
// computes them on demand, so that the deck is the only copy of a large window.
type window struct {
	values         []float64
	streams, ticks int
	first          int // the first tick to test: 1 where tick 0 serves only to forecast it
	block, blocks  int
	unit           float64 // a power of two that brings all values within ±4, so that no sum overflows
	slope          float64 // of the AR(1); its intercept is common to all streams and does not matter
}

func newWindow(o Options, values []float64, ticks int) *window {
	w := &window{values: values, streams: len(values) / ticks, ticks: ticks, first: o.Ticks(0), block: max(o.Block, 1)}
	w.blocks = (ticks - w.first) / w.block
	var size float64
	for _, v := range values {
		if math.Abs(v) > size {
			size = math.Abs(v)
		}
	}
	_, exponent := math.Frexp(size)
	w.unit = math.Ldexp(1, -max(-1022, min(exponent, 1022)))
	if w.first == 1 {
		w.slope = w.fitAR1()
	}
	return w
}

func (w *window) at(stream, tick int) float64 { return float64(w.values[stream*w.ticks+tick] * w.unit) }

// fitAR1 returns the least-squares slope of each value on the one before it, over all streams.
func (w *window) fitAR1() float64 {
	var before, after float64
	for i := range w.streams {
		for j := 1; j < w.ticks; j++ {
			before, after = before+w.at(i, j-1), after+w.at(i, j)
		}
	}
	count := float64(w.streams * (w.ticks - 1))
	before, after = before/count, after/count
	var products, squares float64
	for i := range w.streams {
		for j := 1; j < w.ticks; j++ {
			gap := w.at(i, j-1) - before
			products, squares = products+float64(gap*(w.at(i, j)-after)), squares+float64(gap*gap)
		}
	}
	if squares < count*rounding*rounding {
		return 0
	}
	return products / squares
}

// rounding is a deviation, beside values of size 1, that arithmetic alone can leave behind.
const rounding = 1e-14

// cell returns the mean residual of a stream over one block.
func (w *window) cell(stream, block int) float64 {
	var sum float64
	start := w.first + block*w.block
	for j := start; j < start+w.block; j++ {
		sum += w.at(stream, j) - float64(w.slope*w.at(stream, j-w.first))
	}
	return sum / float64(w.block)
}

// deal returns the given rows as a deck, with the side to test upward. It returns nil if there are
// fewer than two rows or their values are all equal.
func (w *window) deal(rows []int, side int) *deck {
	if len(rows) < 2 || w.blocks < 1 {
		return nil
	}
	d := &deck{cards: make([]float64, len(rows)*w.blocks), streams: len(rows), ticks: w.blocks}
	// Measuring from one of the values makes equal values exactly 0, whatever their size.
	origin := w.cell(rows[0], 0)
	var sum, size float64
	for i, row := range rows {
		for j := range w.blocks {
			card := float64(float64(side) * (w.cell(row, j) - origin))
			d.cards[j*d.streams+i] = card
			sum += card
			if math.Abs(card) > size {
				size = math.Abs(card)
			}
		}
	}
	if size == 0 || w.slope != 0 && size < rounding {
		return nil
	}

	mean := sum / float64(len(d.cards))
	var squares float64
	for i, card := range d.cards {
		card = (card - mean) / size // or the squares could underflow, once a huge stream is set aside
		d.cards[i] = card
		squares += float64(card * card)
	}
	scale := 1 / math.Sqrt(squares/float64(d.streams))
	for i := range d.cards {
		d.cards[i] *= scale
	}
	return d
}

// describe sets each stream's mean, and the mean that it would have if its residuals were like
// those of the usual rows.
func (w *window) describe(streams []Named, usual []int) {
	if len(streams) == 0 {
		return
	}
	var residual float64
	for _, row := range usual {
		for j := range w.blocks {
			residual += w.cell(row, j) / float64(len(usual)*w.blocks)
		}
	}
	unscale := func(v float64) float64 { return max(-math.MaxFloat64, min(v/w.unit, math.MaxFloat64)) }
	count := float64(w.ticks - w.first)
	for i := range streams {
		var sum, before float64
		for j := w.first; j < w.ticks; j++ {
			sum, before = sum+w.at(streams[i].Index, j), before+w.at(streams[i].Index, j-w.first)
		}
		streams[i].Mean, streams[i].Expected = unscale(sum/count), unscale(residual+w.slope*before/count)
	}
}

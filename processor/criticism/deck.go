package criticism

import (
	"iter"
	"math/bits"
)

// deck holds a window's values, tick by tick. They are centred, and scaled so that a stream's sum
// is its score: (mean - X̄)·√t/σ.
type deck struct {
	cards          []float64
	streams, ticks int
}

// highestScore returns the score of a stream that had the largest value at every tick.
func (d *deck) highestScore() float64 { return largest(d.cards) * float64(d.ticks) }

// arrangements yields the streams' scores for count arrangements of the values: first the observed
// one, then random ones. It reuses the slice, and leaves the deck shuffled.
//
// A full shuffle costs a random number and a cache miss for each value, so a large window gets
// several arrangements from each: it cuts the deck, rotating each tick's values by a random number
// of streams, which costs one addition a value. The test stays exact. Cuts form a group, so with no
// outbreak the members of a family are exchangeable; and the observed window heads a family like
// any other, so the families are too. No arrangement is then likelier than another to be the most
// extreme, which is all that a permutation p-value needs.
func (d *deck) arrangements(count int, source *random) iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		family := d.familySize(count)
		scores, cuts := make([]float64, d.streams), make([]int, d.ticks)
		for i := range count {
			if i%family == 0 {
				clear(cuts)
				if i > 0 {
					d.shuffle(source)
				}
			} else {
				for j := range cuts {
					cuts[j] = source.below(d.streams)
				}
			}
			d.sum(scores, cuts)
			if !yield(scores) {
				return
			}
		}
	}
}

// familySize returns how many arrangements come from one shuffle. It divides count, since families
// must be alike, and leaves at least 20 of them. A small window has too few distinct cuts, and is
// quick to shuffle anyway.
func (d *deck) familySize(count int) int {
	if d.streams < 100 || len(d.cards) < 4096 {
		return 1
	}
	size := max(1, min(count/20, 50))
	for count%size != 0 {
		size--
	}
	return size
}

func (d *deck) shuffle(source *random) {
	cards, local := d.cards, *source // a local generator stays in a register
	for i := len(cards) - 1; i > 0; i-- {
		j := local.below(i + 1)
		cards[i], cards[j] = cards[j], cards[i]
	}
	*source = local
}

// random is Wang Yi's wyrand generator. Unlike those of math/rand/v2 it is inlined, which halves
// the cost of a shuffle.
type random uint64

// below returns a random number in [0, n), with a bias of at most n/2⁶⁴.
func (r *random) below(n int) int {
	*r += 0xa0761d6478bd642f
	high, low := bits.Mul64(uint64(*r), uint64(*r)^0xe7037ed1a0b428db)
	high, _ = bits.Mul64(high^low, uint64(n))
	return int(high)
}

// sum sets each stream's score, where stream i takes card i + cuts[j] of tick j, wrapping around.
func (d *deck) sum(scores []float64, cuts []int) {
	clear(scores)
	n, j := d.streams, 0
	// from returns tick j's cards from stream i's up to the wrap.
	from := func(j, i int) []float64 {
		i += cuts[j]
		if i >= n {
			i -= n
		}
		return d.cards[j*n+i : (j+1)*n]
	}
	// Four ticks a pass, since the loop is bound by its loads and stores of the scores.
	for ; j+4 <= d.ticks; j += 4 {
		for i := 0; i < n; {
			i += add4(scores[i:], from(j, i), from(j+1, i), from(j+2, i), from(j+3, i))
		}
	}
	for ; j < d.ticks; j++ {
		for i := 0; i < n; {
			i += add1(scores[i:], from(j, i))
		}
	}
}

// add4 adds four slices to sums as far as the shortest reaches, and returns how far that is.
//
//go:noinline
func add4(sums, a, b, c, d []float64) int {
	n := min(len(sums), len(a), len(b), len(c), len(d))
	sums = sums[:n]
	a = a[:n]
	b = b[:n]
	c = c[:n]
	d = d[:n]
	for i := range sums {
		sums[i] += (a[i] + b[i]) + (c[i] + d[i])
	}
	return n
}

func add1(sums, a []float64) int {
	n := min(len(sums), len(a))
	for i, v := range a[:n] {
		sums[i] += v
	}
	return n
}

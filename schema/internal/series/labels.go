package series

import (
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

// LabelSet is a sample's labels, with those that it shares, in the order of their names. It sorts a list of names
// once, and writes out the shared labels once.
type LabelSet struct {
	// Own are the sample's, as Sample.Labels has them.
	Own []Label

	shared                  []Label
	sharedOrders, ownOrders orderings
	ownOrder                *ordering // of the last sample that was arranged

	// What the shared labels give to every sample. Each part is made when it is first needed.
	order         *ordering
	values, pairs []byte
	starts        []offsets // of each in order, and then of the end
	hash          uint64
	hashed        bool
}

type offsets struct{ values, pairs int }

// Share is Sink.Share.
func (s *LabelSet) Share(labels []Label) {
	s.shared, s.order, s.starts, s.hashed = append(s.shared[:0], labels...), nil, s.starts[:0], false
}

// TooMany reports whether there are more than MaxLabels.
func (s *LabelSet) TooMany() bool { return len(s.shared)+len(s.Own) > MaxLabels }

// Value returns a label's value, which is empty where there is none.
func (s *LabelSet) Value(name string) []byte {
	for _, labels := range [...][]Label{s.Own, s.shared} {
		for i := len(labels) - 1; i >= 0; i-- {
			if string(exported(labels[i].Name)) == name {
				return labels[i].Value
			}
		}
	}
	return nil
}

// arrange returns the order of the sample's own labels, placed among the shared.
func (s *LabelSet) arrange() *ordering {
	if s.order == nil {
		s.order = s.sharedOrders.of(s.shared)
	}
	own := s.ownOrder
	if own == nil || !own.fits(s.Own) {
		own = s.ownOrders.of(s.Own)
		s.ownOrder = own
	}
	if own.among != s.order.id {
		own.placeAmong(s.order)
	}
	return own
}

// AppendValues appends each value and a slash, as a stream's name has them. It reports whether the labels' names
// are UTF-8.
func (s *LabelSet) AppendValues(dst []byte) (_ []byte, valid bool) {
	own := s.arrange()
	if len(s.starts) == 0 {
		s.writeShared()
	}
	done := 0
	for i := range own.sorted {
		r := &own.sorted[i]
		if r.from > done {
			dst = append(dst, s.values[s.starts[done].values:s.starts[r.from].values]...)
		}
		done = r.to
		if value := s.Own[r.index].Value; len(value) > 0 {
			dst = append(append(dst, value...), '/')
		}
	}
	return append(dst, s.values[s.starts[done].values:]...), own.valid && s.order.valid
}

// AppendPairs appends the labels whose values AppendValues has just appended, as label.AppendPair does.
func (s *LabelSet) AppendPairs(dst []byte) []byte {
	done := 0
	for i := range s.ownOrder.sorted {
		r := &s.ownOrder.sorted[i]
		if r.from > done {
			dst = append(dst, s.pairs[s.starts[done].pairs:s.starts[r.from].pairs]...)
		}
		done = r.to
		if value := s.Own[r.index].Value; len(value) > 0 {
			dst = append(binary.AppendUvarint(append(dst, r.prefixed...), uint64(len(value))), value...)
		}
	}
	return append(dst, s.pairs[s.starts[done].pairs:]...)
}

func (s *LabelSet) writeShared() {
	values, pairs, starts := s.values[:0], s.pairs[:0], s.starts[:0]
	starts = append(starts, offsets{})
	for i := range s.order.sorted {
		r := &s.order.sorted[i]
		if value := s.shared[r.index].Value; len(value) > 0 {
			values, pairs = append(append(values, value...), '/'), label.AppendPair(pairs, r.name, value)
		}
		starts = append(starts, offsets{len(values), len(pairs)})
	}
	s.values, s.pairs, s.starts = values, pairs, starts
}

// Hash returns a number that stands for the labels, whichever of them are shared.
func (s *LabelSet) Hash() uint64 {
	own := s.arrange()
	if !s.hashed {
		s.hash, s.hashed = hashAll(s.order.sorted, s.shared), true
	}
	sum := s.hash + hashAll(own.sorted, s.Own)
	for i := range own.sorted {
		r := &own.sorted[i]
		sum -= hashAll(s.order.sorted[r.from:r.to], s.shared)
	}
	return sum
}

func hashAll(ranks []rank, labels []Label) (sum uint64) {
	for i := range ranks {
		if value := labels[ranks[i].index].Value; len(value) > 0 {
			sum += xxh3.HashSeed(value, xxh3.Hash(ranks[i].name))
		}
	}
	return sum
}

// exportedMetric is the name that a sample's own label "metric" takes, as in Prometheus.
var exportedMetric = []byte("exported_" + label.Metric)

func exported(name []byte) []byte {
	if string(name) == label.Metric {
		return exportedMetric
	}
	return name
}

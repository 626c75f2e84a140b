package series

import (
	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

// LabelSet is a sample's labels, with those that it shares, in the order of their names. The shared ones are
// sorted and written out once, and the order of a sample's own is kept for as long as samples have the same names.
type LabelSet struct {
	// Own are the sample's, as Sample.Labels has them.
	Own []Label

	given  []Label // to Share
	shared []Label // those of them that count, in order
	order  ordering
	text   sharedText

	ownOrder ordering
	places   []place // of each in ownOrder among the shared
	placed   bool    // places is up to date
}

// sharedText is what the shared labels give to every sample. Each part is made when it is first needed.
type sharedText struct {
	written     bool
	name, pairs []byte
	starts      []offsets // of each label, and then of the end

	hashed bool
	hash   uint64
}

type offsets struct{ name, pairs int }

// place says that an own label comes before shared label from, and stands for those up to to: one or none.
type place struct{ from, to int }

// Share is Sink.Share.
func (s *LabelSet) Share(labels []Label) {
	s.given, s.shared = append(s.given[:0], labels...), s.shared[:0]
	if s.order.update(labels) {
		s.placed = false
	}
	for _, l := range s.order.sorted {
		s.shared = append(s.shared, Label{l.name, labels[l.index].Value})
	}
	s.text.written, s.text.hashed = false, false
}

// TooMany reports whether there are more than MaxLabels.
func (s *LabelSet) TooMany() bool { return len(s.given)+len(s.Own) > MaxLabels }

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

// arrange brings ownOrder and places up to date.
func (s *LabelSet) arrange() {
	if !s.ownOrder.update(s.Own) && s.placed {
		return
	}
	s.places, s.placed = s.places[:0], true
	for _, own := range s.ownOrder.sorted {
		from, found := s.order.search(own)
		at := place{from, from}
		if found {
			at.to++
		}
		s.places = append(s.places, at)
	}
}

// Append appends each value and a slash to a stream's name, and each label to its pairs.
func (s *LabelSet) Append(name, pairs []byte) (_, _ []byte) {
	s.arrange()
	t := &s.text
	if !t.written {
		t.write(s.shared)
	}
	var done offsets
	for i, at := range s.places {
		if next := t.starts[at.from]; next != done {
			name, pairs = append(name, t.name[done.name:next.name]...), append(pairs, t.pairs[done.pairs:next.pairs]...)
		}
		done = t.starts[at.to]
		own := &s.ownOrder.sorted[i]
		name, pairs = appendLabel(name, pairs, own.name, s.Own[own.index].Value)
	}
	return append(name, t.name[done.name:]...), append(pairs, t.pairs[done.pairs:]...)
}

func (t *sharedText) write(labels []Label) {
	name, pairs := t.name[:0], t.pairs[:0]
	t.starts = append(t.starts[:0], offsets{})
	for _, l := range labels {
		name, pairs = appendLabel(name, pairs, l.Name, l.Value)
		t.starts = append(t.starts, offsets{len(name), len(pairs)})
	}
	t.name, t.pairs, t.written = name, pairs, true
}

func appendLabel(streamName, pairs, name, value []byte) (_, _ []byte) {
	if len(value) == 0 {
		return streamName, pairs
	}
	return append(append(streamName, value...), '/'), label.AppendPair(pairs, name, value)
}

// Hash returns a number that stands for the labels, whichever of them are shared.
func (s *LabelSet) Hash() uint64 {
	s.arrange()
	t := &s.text
	if !t.hashed {
		t.hash, t.hashed = hashAll(s.shared), true
	}
	sum := t.hash
	for i, at := range s.places {
		own := &s.ownOrder.sorted[i]
		sum += hash(own.name, s.Own[own.index].Value) - hashAll(s.shared[at.from:at.to])
	}
	return sum
}

func hashAll(labels []Label) (sum uint64) {
	for _, l := range labels {
		sum += hash(l.Name, l.Value)
	}
	return sum
}

func hash(name, value []byte) uint64 {
	if len(value) == 0 {
		return 0
	}
	return xxh3.HashSeed(value, xxh3.Hash(name))
}

// exportedMetric is the name that a sample's own label "metric" takes, as in Prometheus.
var exportedMetric = []byte("exported_" + label.Metric)

func exported(name []byte) []byte {
	if string(name) == label.Metric {
		return exportedMetric
	}
	return name
}

package schema

import (
	"bytes"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// Labels returns the names of a stream's labels, in the order in which their values make up its name.
//
// It is exported for the service's own use.
func (in Input) Labels() []string { return newPlan(in).labels }

// pairsOf returns the Observation.Labels of the stream whose name is d.name and then its value's field, if that
// is a part of it. They are nil unless a slash in a value would mislead a reader of the name.
func (d *Decoder) pairsOf(name []byte, slots []field.Value) []byte {
	keyless := len(d.name) == 0 // the name is the field alone, so any slash is one too many
	if !d.labels.Ambiguous(name) && (!keyless || !d.suffixed || bytes.IndexByte(name, '/') < 0) {
		return nil
	}
	d.pairs = d.pairs[:0]
	if len(d.stream) == 0 {
		d.appendPair(label.Key, d.name)
	}
	for i, part := range d.stream {
		d.text = slots[part.slot].AppendText(d.text[:0])
		d.appendPair(d.labels[i], d.text)
	}
	if last := d.labels[len(d.labels)-1]; keyless {
		d.appendPair(last, name)
	} else if d.suffixed {
		d.appendPair(last, name[len(d.name)+1:])
	}
	return d.pairs
}

func (d *Decoder) appendPair(name string, value []byte) {
	if len(value) > 0 {
		d.pairs = label.AppendPair(d.pairs, name, value)
	}
}

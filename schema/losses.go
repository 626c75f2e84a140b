package schema

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// Loss is a value that a stream would have had, if its record had been sound.
//
// It is exported for the service's own use.
type Loss struct {
	Stream, Labels []byte // as in an Observation
	Time           int64
	Timed          bool // the time could be read
	Present        bool // the record is whole and has the value's field, so the stream is no guess
}

// Losses visits what the record lost for which Decode has just returned this fault, as far as its fields tell. Of
// a garbled record, those are the ones before the damage. NaN is no loss: it is how many say that there is no value.
//
// It is exported for the service's own use.
func (d *Decoder) Losses(r *Record, fault *Unreadable, visit func(Loss)) {
	switch fault.Reason {
	case reasonBlank, reasonTooLarge, reasonUnknownSchema, reasonBadSchema:
		return
	}
	if d.samples.readerOf(r) != nil {
		return
	}
	d.faulted, d.room = true, field.MaxNameBytes
	finder := lossFinder{Decoder: d, record: r, garbled: fault.Reason == reasonGarbled, visit: visit}
	row := &d.value.row
	points, listed := row.Points()
	if !listed || finder.garbled {
		finder.inPoint(row.Slots(), row.Leaves())
		return
	}
	for i := range points {
		finder.inPoint(row.Point(i))
	}
}

type lossFinder struct {
	*Decoder
	record  *Record
	garbled bool
	visit   func(Loss)

	loss  Loss
	named processor.Batch // the decoder names a stream only by adding to it
}

func (f *lossFinder) inPoint(slots []field.Value, leaves []field.Leaf) {
	if !f.accepts(slots) {
		return
	}
	time, err := f.timeOf(f.record, slots)
	f.loss = Loss{Time: time, Timed: err == nil}
	if len(f.measures) > 0 {
		f.inEvent(slots)
		return
	}
	if f.nameOf(slots) != nil {
		return
	}
	lacksAll := len(leaves) == 0 && !anyNull(slots, f.parents)
	for _, slot := range f.values {
		lacksAll = lacksAll && slots[slot].Kind == field.Absent
	}
	for _, slot := range f.values {
		if lacksAll || f.isLost(&slots[slot]) {
			f.reportValue(slots, &slots[slot], f.paths[slot])
		}
	}
	for i := range leaves {
		if f.isLost(&leaves[i].Value) {
			f.reportValue(slots, &leaves[i].Value, string(leaves[i].Path))
		}
	}
}

func (f *lossFinder) isLost(v *field.Value) bool {
	if f.garbled || v.Kind <= field.Null {
		return f.garbled
	}
	x, ok := v.Number()
	return !ok || math.IsInf(x, 0) || !f.loss.Timed && !math.IsNaN(x)
}

func (f *lossFinder) reportValue(slots []field.Value, v *field.Value, path string) {
	f.report(v.Kind != field.Absent, add(f.Decoder, &shared{slots: slots}, &field.Value{Kind: field.Float}, path, &f.named))
}

func (f *lossFinder) inEvent(slots []field.Value) {
	if f.streamValues(slots) != nil {
		return
	}
	for i := range f.measures {
		m := &f.measures[i]
		if f.garbled || f.isLostTo(m, slots) {
			f.report(true, f.addMeasured(m, f.parts, &processor.Observation{}, &point.Point{}, &f.named))
		}
	}
}

// isLostTo reports whether a measure lost a value in an event that is whole.
func (f *lossFinder) isLostTo(m *measure, slots []field.Value) bool {
	skipped := f.skipped
	taken, err := f.eventValue(m, slots, new(float64))
	f.skipped = skipped // Decode has counted them
	if err != nil {
		return f.isLost(&slots[m.slot])
	}
	return !f.loss.Timed && (taken || m.reduce == point.Count)
}

func (f *lossFinder) report(present bool, unnamed error) {
	if unnamed == nil {
		o := f.named.At(0)
		f.loss.Stream, f.loss.Labels, f.loss.Present = o.Stream, o.Labels, present && !f.garbled
		f.visit(f.loss)
	}
	f.named.Truncate(0)
}

package processor

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

// Observation is one value of one stream.
type Observation struct {
	Stream []byte  // the stream's name
	Time   int64   // event time, in nanoseconds since the Unix epoch
	Value  float64 // must be finite
	Paired float64 // the second value, which only the independence detector reads
	Origin Origin

	// Labels is set by package schema where the name does not tell the stream's labels, as when a value holds a
	// slash. Pass it on as it is. It is exported for the service's own use.
	Labels []byte
	// Point is set by package schema where the value is a reading of a series, or goes into a measure. Pass it on
	// as it is. It is exported for the service's own use.
	Point []byte
}

// Origin says which record an observation came from. The zero Origin is valid.
type Origin struct {
	Offset  int64 // the record's place in its partition or file
	Written int64 // the record's own timestamp in nanoseconds, or 0 where it has none
}

// Batch is a run of observations from one partition, in the order of the log. It copies the names,
// and allocates nothing once it has grown. The zero Batch is empty and ready.
type Batch struct {
	names []byte
	items []item
}

// item is an Observation without its pointers. Its name, here and throughout the engine, is the stream's key:
// see package label.
type item struct {
	nameStart, nameEnd uint32
	pointSize          uint32 // its Point follows its name
	time               int64
	value, paired      float64
	origin             Origin
}

// Add appends an observation.
func (b *Batch) Add(o Observation) {
	b.AddValue(o.Stream, o.Time, o.Value, o.Origin)
	it := &b.items[len(b.items)-1]
	it.paired = o.Paired
	if len(o.Labels) > 0 {
		b.names = label.AppendKey(b.names, nil, o.Labels)
		it.nameEnd = uint32(len(b.names))
	}
	b.names = append(b.names, o.Point...)
	it.pointSize = uint32(len(o.Point))
}

// AddValue is Add with no second value. It is the quicker, as its arguments travel in registers.
//
// It is exported for the service's own use.
func (b *Batch) AddValue(stream []byte, time int64, value float64, origin Origin) {
	n := len(b.items)
	if n == cap(b.items) {
		b.items = slices.Grow(b.items, 1)
	}
	// The item is filled where it lies: copying one that was just written stalls the processor.
	b.items = b.items[:n+1]
	it := &b.items[n]
	it.time = time
	it.value = value
	it.paired = 0
	it.pointSize = 0
	it.origin = origin
	it.nameStart, it.nameEnd = uint32(len(b.names)), uint32(len(b.names)+len(stream))
	b.names = append(b.names, stream...)
}

// Spare returns the batch's unused room. What is appended to it and passed to AddPoint need not be copied.
//
// It is exported for the service's own use.
func (b *Batch) Spare() []byte { return b.names[len(b.names):] }

// AddPoint is AddValue for a stream's key that is followed by a Point of this size.
//
// It is exported for the service's own use.
func (b *Batch) AddPoint(keyAndPoint []byte, pointSize int, time int64, value float64, origin Origin) {
	b.AddValue(nil, time, value, origin)
	if spare := b.Spare(); cap(spare) > 0 && &spare[:1][0] == &keyAndPoint[0] {
		b.names = b.names[:len(b.names)+len(keyAndPoint)]
	} else {
		b.names = append(b.names, keyAndPoint...)
	}
	it := &b.items[len(b.items)-1]
	it.nameEnd, it.pointSize = uint32(len(b.names)-pointSize), uint32(pointSize)
}

// Len returns the number of observations.
func (b *Batch) Len() int { return len(b.items) }

// At returns observation i. Its name is valid until the batch changes.
func (b *Batch) At(i int) Observation {
	return b.items[i].observation(b.name(&b.items[i]))
}

// Truncate keeps the first n observations.
func (b *Batch) Truncate(n int) {
	if n < len(b.items) {
		b.names = b.names[:b.items[n].nameStart]
		b.items = b.items[:n]
	}
}

func (b *Batch) name(it *item) []byte { return b.names[it.nameStart:it.nameEnd] }

// point returns the item's Point, given its name as the batch holds it.
func (it *item) point(name []byte) []byte {
	if it.pointSize == 0 {
		return nil
	}
	return name[len(name) : len(name)+int(it.pointSize)]
}

func (b *Batch) add(name []byte, it *item) { b.Add(it.observation(name)) }

func (it *item) observation(key []byte) Observation {
	name, labels := label.Split(key)
	return Observation{name, it.time, it.value, it.paired, it.origin, labels, it.point(key)}
}

package report

import (
	"time"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Which streams will be listed is known only at the end, and the data may not be there to read again. So every stream has
// a course, and they share one budget: the more streams, the less room each has. All three are numbers of samples.
const (
	sampleBudget = 1 << 24 // 256 MiB
	mostRoom     = 512
	leastRoom    = 16 // streams beyond the 1,048,576 for which that leaves room have no course
)

// courses holds a course for each stream.
type courses struct {
	tick   time.Duration
	labels label.Names
	budget int
	room   int
	byKey  map[uint64]*streamCourse // by the key's hash, since names can be long
	full   bool                     // a stream has been turned away
}

type streamCourse struct {
	course
	stream uint64 // see streamOf
}

// streamOf names a stream by what a decision tells of it, which is not its key.
func streamOf(name string, labels map[string]string) uint64 {
	return xxh3.HashString(name + label.Marker + label.Pairs(labels))
}

func newCourses(m processor.Monitor) courses {
	return courses{tick: m.Tick, labels: label.Declared(m.Labels), budget: sampleBudget, room: mostRoom, byKey: map[uint64]*streamCourse{}}
}

func (cs *courses) add(key []byte, p processor.Point) {
	hash := xxh3.Hash(key)
	c := cs.byKey[hash]
	if c == nil {
		if !cs.makeRoom() {
			return
		}
		c = &streamCourse{stream: streamOf(label.Name(string(key)), cs.labels.Of(string(key)))}
		cs.byKey[hash] = c
	}
	c.add(toSample(p.Time.UnixNano()/int64(cs.tick), p), cs.room)
}

// makeRoom reports whether one more stream can have a course.
func (cs *courses) makeRoom() bool {
	switch {
	case len(cs.byKey) < cs.budget/cs.room:
	case cs.room == leastRoom:
		cs.full = true
	default:
		cs.room /= 2
		for _, c := range cs.byKey {
			c.shrink(cs.room)
		}
	}
	return !cs.full
}

// find returns the courses of the streams that the alerts are about, by streamOf. Two streams can agree in name and
// labels, as OTLP's do that differ in scope. Neither is found, lest an alert be drawn on the wrong one.
func (cs *courses) find(alerts []*alert.Alert) map[uint64]*course {
	matches := map[uint64]int{}
	for _, a := range alerts {
		matches[streamOf(a.Stream, a.Labels)] = 0
	}
	found := map[uint64]*course{}
	for _, c := range cs.byKey {
		n, wanted := matches[c.stream]
		if !wanted {
			continue
		}
		matches[c.stream]++
		found[c.stream] = &c.course
		if n > 0 {
			delete(found, c.stream)
		}
	}
	return found
}

package report

import (
	"math"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// course is one stream over the whole run. It holds the lowest and the highest value of each bucket of ticks, so
// that no spike or dip is lost, and its buckets double in width whenever it runs out of room.
type course struct {
	samples []sample // oldest first
	shift   uint8    // a bucket is 1<<shift ticks
}

// sample is one tick, as precise as the history that comes with an alert.
type sample struct {
	tick            int64
	value, expected float32
}

func toSample(tick int64, p processor.Point) sample {
	narrow := func(x float64) float32 { return float32(max(min(x, math.MaxFloat32), -math.MaxFloat32)) }
	return sample{tick, narrow(p.Value), narrow(p.Expected)}
}

// add takes the stream's next value. The room is a number of samples, 4 or more.
func (c *course) add(s sample, room int) {
	for len(c.samples) == room && c.grows(s) {
		c.widen()
	}
	if len(c.samples) == cap(c.samples) && c.grows(s) { // append would overshoot the room
		c.reserve(min(room, max(2*len(c.samples), 4)))
	}
	c.put(s)
}

func (c *course) reserve(room int) { c.samples = append(make([]sample, 0, room), c.samples...) }

// grows reports whether the sample needs a place of its own, since its bucket does not have two yet.
func (c *course) grows(s sample) bool {
	n := len(c.samples)
	return n < 2 || c.samples[n-2].tick>>c.shift != s.tick>>c.shift
}

// put adds a sample, and drops whichever is then neither the lowest nor the highest of its bucket.
func (c *course) put(s sample) {
	if c.grows(s) {
		c.samples = append(c.samples, s)
		return
	}
	first, second := &c.samples[len(c.samples)-2], &c.samples[len(c.samples)-1]
	if s.value > min(first.value, second.value) && s.value < max(first.value, second.value) {
		return
	}
	if rises := s.value >= max(first.value, second.value); rises == (first.value > second.value) {
		*first = *second
	}
	*second = s
}

func (c *course) widen() {
	fine := c.samples
	c.samples, c.shift = fine[:0], c.shift+1
	for _, s := range fine {
		c.put(s)
	}
}

// shrink gives back what the course holds beyond the room.
func (c *course) shrink(room int) {
	for len(c.samples) > room {
		c.widen()
	}
	if cap(c.samples) > room {
		c.reserve(room)
	}
}

// sketch returns a copy that fits the room, and expects nothing.
func (c *course) sketch(room int) *course {
	sketch := &course{samples: slices.Clone(c.samples), shift: c.shift}
	sketch.shrink(room)
	for i := range sketch.samples {
		sketch.samples[i].expected = float32(math.NaN())
	}
	return sketch
}

func (c *course) points(tick time.Duration) (points []processor.Point) {
	for _, s := range c.samples {
		points = append(points, processor.Point{
			Time: time.Unix(0, s.tick*int64(tick)).UTC(), Value: float64(s.value), Expected: float64(s.expected), LogEvidence: math.NaN(),
		})
	}
	return points
}

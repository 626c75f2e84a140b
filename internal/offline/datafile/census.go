package datafile

import (
	"errors"

	gathered "github.com/shiftwatch-stream/shiftwatch/internal/point"
)

// census is what a walk over the sorted points finds.
type census struct {
	Spacing
	streams    int // how many numbers are taken by streams; those of series follow
	series     map[seriesKey]int
	point      gathered.Point
	histograms map[uint32]bool // the streams that are one, or may be
	climbs     []climb         // of what is tested as a gauge, by the number of its stream or series
}

// seriesKey is one series of a stream. Several may report at different moments, which must not shorten the tick.
type seriesKey struct {
	stream uint32
	series uint64
}

// measure counts the points and the streams, and measures their spacing.
func (l *loader) measure(same []uint32) (*census, error) {
	d := l.data
	if err := errors.Join(d.details.flush(), d.Rewind()); err != nil {
		return nil, err
	}
	seen := make([]bool, len(d.numbered))
	c := &census{streams: len(seen), series: map[seriesKey]int{}, histograms: map[uint32]bool{}}
	c.climbs = make([]climb, len(seen))
	d.histograms = c.histograms
	for {
		points, err := d.merger.next(batchSize)
		err = errors.Join(err, l.meter.ctx.Err())
		if err != nil || len(points) == 0 {
			return c, err
		}
		for _, p := range points {
			stream := same[p.stream()]
			if !seen[stream] {
				seen[stream] = true
				d.streams++
			}
			if err := c.add(&d.details, stream, p); err != nil {
				return nil, err
			}
		}
		d.count += int64(len(points))
		d.first = min(d.first, points[0].time)
		d.last = points[len(points)-1].time
	}
}

func (c *census) add(all *details, stream uint32, p point) error {
	if all.size == 0 || p.paired == 0 {
		c.Add(int(stream), p.time)
		c.climbs[stream].add(p)
		return nil
	}
	detail, err := all.of(p)
	if err != nil || !c.point.Parse(detail) || c.point.Kind == gathered.Event { // events have no rhythm
		return err
	}
	if c.point.Kind.OfHistogram() {
		c.histograms[p.stream()] = true
	}
	key := seriesKey{stream, c.point.Series}
	n, known := c.series[key]
	if !known {
		n = c.streams + len(c.series)
		c.series[key] = n
		c.climbs = append(c.climbs, climb{})
	}
	if c.point.Kind == gathered.Gauge && !c.point.Empty {
		c.climbs[n].add(p)
	}
	repeats := c.repeats
	c.Add(n, p.time)
	c.repeats = repeats // the parts of a histogram share their time
	return nil
}

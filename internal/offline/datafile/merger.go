package datafile

import (
	"container/heap"
	"encoding/binary"
	"fmt"
	"math"
)

// mergePoints is the buffer that the runs of a merge share: 16 MiB.
const mergePoints = 1 << 19

// merger reads a sorter's points in time order.
type merger struct {
	sorter  *sorter
	cursors cursors // the runs that have points left
	raw     []byte
	stale   bool // the first cursor has been read from, and must find its new place in the heap
}

// cursor is a place in one run.
type cursor struct {
	age    int     // breaks ties in favour of the earlier run, which keeps the sort stable
	points []point // read from the run and not yet handed out
	buffer []point
	unread extent
}

type cursors []*cursor

func (c cursors) Len() int      { return len(c) }
func (c cursors) Swap(i, j int) { c[i], c[j] = c[j], c[i] }
func (c cursors) Less(i, j int) bool {
	a, b := c[i].points[0].time, c[j].points[0].time
	return a < b || a == b && c[i].age < c[j].age
}
func (c *cursors) Push(x any) { *c = append(*c, x.(*cursor)) }
func (c *cursors) Pop() any {
	last := (*c)[len(*c)-1]
	*c = (*c)[:len(*c)-1]
	return last
}

// merge starts a reading of a finished sorter.
func (s *sorter) merge() (*merger, error) {
	size := min(blockPoints, s.limit, max(16, mergePoints/(len(s.runs)+1)))
	m := &merger{sorter: s, raw: make([]byte, size*pointSize)}
	for age, run := range s.runs {
		c := &cursor{age: age, buffer: make([]point, size), unread: run}
		if err := m.fill(c); err != nil {
			return nil, err
		}
		heap.Push(&m.cursors, c)
	}
	if len(s.memory) > 0 {
		heap.Push(&m.cursors, &cursor{age: len(s.runs), points: s.memory})
	}
	return m, nil
}

// next returns up to limit points, valid until the next call, and none at the end.
func (m *merger) next(limit int) ([]point, error) {
	if m.stale {
		m.stale = false
		c := m.cursors[0]
		if len(c.points) == 0 && c.unread.start < c.unread.end {
			if err := m.fill(c); err != nil {
				return nil, err
			}
		}
		if len(c.points) > 0 {
			heap.Fix(&m.cursors, 0)
		} else {
			m.cursors.Swap(0, len(m.cursors)-1) // heap.Pop would compare the empty cursor
			m.cursors.Pop()
			heap.Init(&m.cursors)
		}
	}
	if len(m.cursors) == 0 {
		return nil, nil
	}
	c := m.cursors[0]
	n := min(limit, len(c.points))
	if len(m.cursors) > 1 {
		// Points that share the leader's time lead too.
		same := 1
		for same < n && c.points[same].time == c.points[0].time {
			same++
		}
		n = same
	}
	out := c.points[:n]
	c.points, m.stale = c.points[n:], true
	return out, nil
}

func (m *merger) fill(c *cursor) error {
	n := min(int64(len(c.buffer)), c.unread.end-c.unread.start)
	raw := m.raw[:n*pointSize]
	if _, err := m.sorter.file.ReadAt(raw, c.unread.start*pointSize); err != nil {
		return fmt.Errorf("reading sorted rows back from the temporary file: %w", err)
	}
	c.unread.start += n
	c.points = c.buffer[:n]
	for i := range c.points {
		b := raw[i*pointSize:][:pointSize]
		c.points[i] = point{
			time:   int64(binary.LittleEndian.Uint64(b)),
			value:  math.Float64frombits(binary.LittleEndian.Uint64(b[8:])),
			paired: math.Float64frombits(binary.LittleEndian.Uint64(b[16:])),
			place:  binary.LittleEndian.Uint64(b[24:]),
		}
	}
	return nil
}

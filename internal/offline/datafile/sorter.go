package datafile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
)

// point is an observation whose stream is a number. It holds no pointer, so the collector never scans a run.
type point struct {
	time          int64
	value, paired float64
	place         uint64 // line<<streamBits | stream
}

const (
	pointSize  = 32
	streamBits = 24
	maxStreams = 1 << streamBits

	runPoints   = 1 << 21 // 64 MiB, and as much again while rows that are out of order are sorted
	blockPoints = 1 << 11 // moved to or from the disk at a time
)

func (p point) stream() uint32 { return uint32(p.place % maxStreams) }
func (p point) line() int64    { return int64(p.place >> streamBits) }

// sorter is a stable external merge sort by time.
type sorter struct {
	limit   int     // points held in memory
	memory  []point // the newest points; sorted once finish has run
	scratch []point

	file    *tempFile // nil until the first spill
	runs    []extent  // sorted stretches of file, oldest first
	written int64     // points in file
	latest  int64     // the time of the last point in file
}

// extent is a range of points in the spill file.
type extent struct{ start, end int64 }

func (s *sorter) add(p point) error {
	if len(s.memory) == cap(s.memory) {
		if err := s.makeRoom(); err != nil {
			return err
		}
	}
	s.memory = append(s.memory, p)
	return nil
}

func (s *sorter) makeRoom() error {
	if len(s.memory) >= s.limit {
		return s.spill()
	}
	// Long strides copy little, and pages that are never touched cost nothing.
	s.memory = append(make([]point, 0, min(s.limit, max(512, 64*len(s.memory)))), s.memory...)
	return nil
}

func (s *sorter) spill() (err error) {
	if s.file == nil {
		s.file, err = newTempFile()
		if err != nil {
			return err
		}
	}
	s.sort()
	buf := make([]byte, 0, min(blockPoints, len(s.memory))*pointSize)
	for block := range slices.Chunk(s.memory, blockPoints) {
		buf = buf[:0]
		for _, p := range block {
			buf = binary.LittleEndian.AppendUint64(buf, uint64(p.time))
			buf = binary.LittleEndian.AppendUint64(buf, math.Float64bits(p.value))
			buf = binary.LittleEndian.AppendUint64(buf, math.Float64bits(p.paired))
			buf = binary.LittleEndian.AppendUint64(buf, p.place)
		}
		if _, err := s.file.Write(buf); err != nil {
			return tempError(err)
		}
	}
	// A file that is already in order stays one run, however long it is.
	if len(s.runs) == 0 || s.memory[0].time < s.latest {
		s.runs = append(s.runs, extent{start: s.written})
	}
	s.written += int64(len(s.memory))
	s.runs[len(s.runs)-1].end = s.written
	s.latest = s.memory[len(s.memory)-1].time
	s.memory = s.memory[:0]
	return nil
}

// finish ends the adding.
func (s *sorter) finish() {
	s.sort()
	s.scratch = nil
}

// sort is a natural merge sort. Files come in time order or one stream after another, which makes
// few passes, and slices.SortStableFunc would take O(n log² n) on the latter.
func (s *sorter) sort() {
	for ascending(s.memory) < len(s.memory) {
		if cap(s.scratch) < len(s.memory) {
			s.scratch = make([]point, 0, cap(s.memory))
		}
		out := s.scratch[:0]
		for rest := s.memory; len(rest) > 0; {
			i := ascending(rest)
			j := i + ascending(rest[i:])
			out = appendMerged(out, rest[:i], rest[i:j])
			rest = rest[j:]
		}
		s.memory, s.scratch = out, s.memory
	}
}

// ascending returns the length of the prefix that is in time order.
func ascending(points []point) int {
	for i := 1; i < len(points); i++ {
		if points[i].time < points[i-1].time {
			return i
		}
	}
	return len(points)
}

func appendMerged(out, a, b []point) []point {
	for len(a) > 0 && len(b) > 0 {
		if b[0].time < a[0].time {
			out, b = append(out, b[0]), b[1:]
		} else {
			out, a = append(out, a[0]), a[1:]
		}
	}
	return append(append(out, a...), b...)
}

func (s *sorter) close() error {
	file := s.file
	*s = sorter{}
	if file == nil {
		return nil
	}
	return file.Close()
}

// tempFile is a file that does not outlive its use.
type tempFile struct {
	*os.File
	unlinked bool
}

func newTempFile() (*tempFile, error) {
	f, err := os.CreateTemp("", "shiftwatch-scan-*")
	if err != nil {
		return nil, tempError(err)
	}
	// Without a name, the file is freed even if the process is killed. Windows refuses, and Close removes it.
	return &tempFile{f, os.Remove(f.Name()) == nil}, nil
}

func (f *tempFile) Close() error {
	err := f.File.Close()
	if !f.unlinked {
		err = errors.Join(err, os.Remove(f.Name()))
	}
	return err
}

func tempError(err error) error {
	return fmt.Errorf("input this large needs a temporary file: %w; set TMPDIR to a writable folder with free space", err)
}

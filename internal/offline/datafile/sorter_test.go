package datafile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
)

func TestSorterEqualsAStableSortInMemory(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for trial := range 300 {
		s := &sorter{limit: 1 + random.IntN(40)}
		points := make([]point, random.IntN(400))
		spread, climb := 1+random.Int64N(60), int64(trial%3-1)
		for i := range points {
			points[i] = point{random.Int64N(spread) + climb*int64(i), random.NormFloat64(), random.NormFloat64(), uint64(i)}
			if err := s.add(points[i]); err != nil {
				t.Fatal(err)
			}
		}
		s.finish()
		if cap(s.memory) > s.limit {
			t.Fatalf("trial %d: holds %d points, over its limit of %d", trial, cap(s.memory), s.limit)
		}
		slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(a.time, b.time) })
		for reading := range 2 {
			var got []point
			m, err := s.merge()
			for more := true; more && err == nil; {
				var next []point
				next, err = m.next(1 + random.IntN(9))
				got, more = append(got, next...), len(next) > 0
			}
			if err != nil || !slices.Equal(got, points) {
				t.Fatalf("trial %d, reading %d: %v\ngot  %v\nwant %v", trial, reading, err, got, points)
			}
		}
		if err := s.close(); err != nil {
			t.Fatal(err)
		}
	}
}

func countdown(rows int) string {
	var b strings.Builder
	b.WriteString("time,v\n")
	for i := range rows {
		fmt.Fprintf(&b, "%d,%d\n", 1_700_000_000-60*i, i)
	}
	return b.String()
}

func TestSpilledDataRewindsAndLeavesNoFile(t *testing.T) {
	const rows = 2*batchSize + 1
	paths, scratch := write(t, "data", countdown(rows)), t.TempDir()
	t.Setenv("TMPDIR", scratch)
	var read, total int64
	d, err := open(t.Context(), paths, Options{Progress: func(r, of int64) { read, total = r, of }}, 100)
	if err != nil {
		t.Fatal(err)
	}
	if size := int64(len(countdown(rows))); read != size || total != size {
		t.Errorf("progress ended at %d of %d, want %d", read, total, size)
	}
	if first, last := d.Span(); first.Unix() != 1_700_000_000-60*(rows-1) || last.Unix() != 1_700_000_000 {
		t.Errorf("the span is %v to %v", first, last)
	}
	for range 2 {
		for i, o := range drain(t, d) {
			if o.Value != float64(rows-1-i) {
				t.Fatalf("observation %d is %v", i, o.Value)
			}
		}
		if err := d.Rewind(); err != nil {
			t.Fatal(err)
		}
	}
	if err := d.Close(); err != nil {
		t.Fatal(err)
	}
	if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestStandardInput(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	defer func(stdin *os.File) { os.Stdin = stdin }(os.Stdin)
	os.Stdin = r
	go func() {
		defer w.Close()
		padding := strings.Repeat(strings.Repeat(" ", 4095)+"\n", pipeMemory/4096) // takes it to a temporary file
		_, _ = w.WriteString(countdown(3) + padding + "1600000000,7\n")
	}()
	if got, err := readAll(t, Options{}, "-"); err != nil || len(got.rows) != 4 {
		t.Errorf("got %q, %v; want 4 rows", got.rows, err)
	}
}

func TestCancellationStopsTheReading(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := Open(ctx, write(t, "data", countdown(10)), Options{Progress: func(int64, int64) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

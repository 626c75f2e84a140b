package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestSeriesAreMeansOfTicksWithoutTheMissingValues(t *testing.T) {
	path := filepath.Join(t.TempDir(), "gaps.csv")
	write(t, path, `time,a,b
2026-01-05 00:05:00,7,NaN
2026-01-05 00:00:10,1,
2026-01-05 00:00:50,2,4
2026-01-05 00:01:00,null,0
`)
	all, err := readSeries(labelled{Path: path, TickSeconds: 60})
	must(t, err)
	want := []series{
		{"a", []time.Time{minute(0), minute(5)}, []float64{1.5, 7}},
		{"b", []time.Time{minute(0), minute(1)}, []float64{4, 0}},
	}
	same := func(a, b series) bool {
		return a.name == b.name && slices.EqualFunc(a.times, b.times, time.Time.Equal) && slices.Equal(a.values, b.values)
	}
	if !slices.EqualFunc(all, want, same) {
		t.Errorf("got %v, want %v", all, want)
	}
}

func TestSeriesRefuseWhatTheyCannotRead(t *testing.T) {
	for text, want := range map[string]string{
		"time,a\n":                           "needs a header and rows",
		"time,a\nnoon,1\n":                   "row 1",
		"time,a\n2026-01-05 00:00:00,high\n": `column a: "high" is not a number`,
	} {
		path := filepath.Join(t.TempDir(), "bad.csv")
		write(t, path, text)
		if _, err := readSeries(labelled{Path: path, TickSeconds: 60}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

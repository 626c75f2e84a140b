// Package seriestest turns what a format reads into lines that a test can compare.
package seriestest

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
)

var kinds = map[point.Kind]string{
	point.Gauge: "gauge", point.Counter: "counter", point.Presumed: "presumed", point.Delta: "delta",
	point.Histogram: "histogram", point.DeltaHistogram: "delta-histogram", series.Untyped: "untyped",
}

// Line describes a sample, as in "load{host=a} gauge 1.5 @7". Bounds have 12 digits, as oracles round them otherwise.
func Line(s *series.Sample) string {
	labels := map[string]string{}
	for _, l := range s.Labels {
		labels[string(l.Name)] = string(l.Value)
	}
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		if name != "" && labels[name] != "" {
			pairs = append(pairs, name+"="+labels[name])
		}
	}
	line := fmt.Sprintf("%s{%s} %s", s.Metric, strings.Join(pairs, ","), kinds[s.Kind])
	add := func(wanted bool, format string, args ...any) {
		if wanted {
			line += fmt.Sprintf(format, args...)
		}
	}
	add(s.Stale, " stale")
	add(!s.Stale, " %v", s.Value)
	add(!s.Stale && s.Kind.HasBuckets(), " sum %v %.12g", s.Sum, s.Buckets)
	add(s.Time != 0, " @%d", s.Time)
	add(s.Start != 0, " since %d", s.Start)
	add(len(s.Scope) > 0, " in %s", s.Scope)
	return line
}

// recorder is a series.Sink that holds a reader to what a Sample promises.
type recorder struct {
	t      testing.TB
	shared []series.Label
	lines  []string
}

func (r *recorder) Share(labels []series.Label) { r.shared = slices.Clone(labels) }
func (r *recorder) Missing()                    { r.lines = append(r.lines, "missing") }

func (r *recorder) Fault(reason series.Reason, format string, args ...any) {
	if detail := fmt.Sprintf(format, args...); detail == "" {
		r.t.Errorf("a fault of kind %s has no detail", reason)
	}
	r.lines = append(r.lines, "!"+string(reason))
}

func (r *recorder) Add(s *series.Sample) {
	whole := *s
	whole.Labels = slices.Concat(r.shared, s.Labels)
	r.lines = append(r.lines, Line(&whole))
	high := math.Inf(-1)
	for _, b := range s.Buckets {
		if !(b.Low >= high && b.High >= b.Low && b.Count > 0) {
			r.t.Errorf("the buckets %v are not in order", s.Buckets)
		}
		high = b.High
	}
}

// Read returns a line for each sample, fault and missing value of a record, or else one for its error.
func Read(t testing.TB, reader series.Reader, body []byte) []string {
	t.Helper()
	to := recorder{t: t}
	switch err := reader.Read(body, &to); {
	case errors.Is(err, format.ErrBlank):
		return []string{"blank"}
	case errors.Is(err, field.ErrLimit):
		return []string{"too large"}
	case err != nil:
		return []string{"garbled: " + err.Error()}
	}
	return to.lines
}

// Expect fails unless a record gives these lines.
func Expect[Body string | []byte](t testing.TB, f series.Format, body Body, want ...string) {
	t.Helper()
	got := Read(t, f.NewReader(), []byte(body))
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || got[i] != want[i] {
			t.Fatalf("of %.300q, from line %d on,\n got %q\nwant %q", body, i+1, got[i:min(i+2, len(got))], want[i:min(i+2, len(want))])
		}
	}
}

// Fuzz checks that no record makes a format panic or change it, or depends on the records before it.
func Fuzz[Body string | []byte](f *testing.F, format series.Format, seeds ...Body) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	used := format.NewReader()
	f.Fuzz(func(t *testing.T, body []byte) {
		if len(body) == 0 {
			return
		}
		before := string(body)
		format.Recognizes(body)
		Expect(t, format, body, Read(t, used, body)...)
		if string(body) != before {
			t.Fatal("the record was changed")
		}
	})
}

package gather

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

// sample is a point of the stream "m", so many seconds after the start of a tick of one minute.
type sample struct {
	point.Point
	second, value float64
}

const firstTick = 29_000_000

func nanos(second float64) int64 {
	return firstTick*int64(time.Minute) + int64(second*float64(time.Second))
}

func options(measured bool) Options {
	return Options{Tick: int64(time.Minute), ForgetAfter: 100, MaxSeries: 1000, Measured: measured, Gauges: point.Mean}
}

func (s *sample) addTo(g *Gatherer) (ok bool) {
	ok = g.Add(nanos(s.second)/g.Tick, []byte("m"), &s.Point, nanos(s.second), s.value)
	return ok
}

// closeAll returns each stream's values by suffix, with ? for one that is unknown, and - for none.
func closeAll(g *Gatherer, ticks int) map[string]string {
	values := map[string][]string{}
	for tick := range ticks {
		g.Close(firstTick+int64(tick), func(v Value) {
			if values[v.Suffix] == nil {
				values[v.Suffix] = slices.Repeat([]string{"-"}, ticks)
			}
			values[v.Suffix][tick] = [...]string{Known: fmt.Sprintf("%.5g", v.X), Unknown: "?", Idle: "idle", Gone: "gone"}[v.State]
		}, func(*Part) {})
	}
	joined := map[string]string{}
	for suffix, list := range values {
		joined[suffix] = strings.Join(list, " ")
	}
	return joined
}

func gather(o Options, ticks int, samples ...[]sample) map[string]string {
	g := New(o)
	for _, s := range slices.Concat(samples...) {
		s.addTo(g)
	}
	return closeAll(g, ticks)
}

// readings returns a series' samples, from pairs of a second and a value. NaN is a stale marker.
func readings(p point.Point, pairs ...float64) (samples []sample) {
	for pair := range slices.Chunk(pairs, 2) {
		p.Empty = math.IsNaN(pair[1])
		samples = append(samples, sample{p, pair[0], pair[1]})
	}
	return samples
}

func counter(series uint64, pairs ...float64) []sample {
	return readings(point.Point{Kind: point.Counter, Series: series}, pairs...)
}

func startedAt(second float64, samples []sample) []sample {
	for i := range samples {
		samples[i].Start = nanos(second)
	}
	return samples
}

// deltas returns samples that each cover so many seconds.
func deltas(seconds float64, pairs ...float64) []sample {
	samples := readings(point.Point{Kind: point.Delta}, pairs...)
	for i := range samples {
		samples[i].Start = nanos(samples[i].second - seconds)
	}
	return samples
}

var stale = math.NaN()

func TestSeriesBecomeOneStream(t *testing.T) {
	gauge := func(series uint64, pairs ...float64) []sample {
		return readings(point.Point{Kind: point.Gauge, Series: series}, pairs...)
	}
	steady := counter(1, 30, 1000, 90, 1060, 150, 1120, 210, 1180, 270, 1240, 330, 1300, 390, 1360)
	for name, c := range map[string]struct {
		samples [][]sample
		want    string
	}{
		"a counter gives its increase a tick": {[][]sample{steady}, "? 60 60 60 60 60 60"},
		"a gap is spread over its ticks":      {[][]sample{counter(1, 30, 0, 90, 60, 270, 240)}, "0 60 - - 60"},
		"readings on the edge of a tick": {
			[][]sample{counter(1, 59, 59, 121, 121, 179, 179, 241, 241), counter(2, 30, 30, 90, 90, 150, 150, 210, 210, 270, 270)}, "? ? 120 120 120"},
		"three readings a tick, or four": {
			[][]sample{counter(1, 44, 44, 59, 59, 74, 74, 89, 89, 104, 104, 121, 121, 135, 135, 150, 150, 165, 165, 179, 179)}, "? 60 60"},
		"a series slower than the tick": {[][]sample{steady, counter(2, 0, 5, 120, 245, 240, 485, 360, 725)}, "? ? ? 180 180 180 180"},
		"a restart says nothing":        {[][]sample{steady, counter(2, 30, 500, 90, 560, 150, 7, 210, 67, 270, 127)}, "? 120 ? ? 120"},
		"a restart within a tick":       {[][]sample{counter(1, 30, 5, 90, 65, 130, 105, 170, 70, 230, 130)}, "? 60 ? 60"},
		"a restart that only its start time shows": {
			[][]sample{startedAt(-30, counter(1, 30, 60, 90, 120)), startedAt(100, counter(1, 150, 125, 210, 185))}, "60 60 125 60"},
		"a new series with a long past": {[][]sample{steady, counter(2, 150, 9e9, 210, 9e9+60, 270, 9e9+120)}, "? 60 ? ? 120"},
		"a start time that is only that of the first scrape": {
			[][]sample{startedAt(10, counter(1, 10, 9e9, 40, 9e9+30, 70, 9e9+60, 100, 9e9+90))}, "? 60"},
		"a deploy": {
			[][]sample{steady, counter(2, 30, 500, 90, 560, 150, stale), counter(3, 150, 20, 210, 80, 270, 140, 330, 200, 390, 260)}, "? 120 ? ? 120 120 120"},
		"a loss shows once the series is overdue": {[][]sample{steady, counter(2, 30, 500, 90, 560)}, "? 120 ? ? ? 60 60"},
		"and sooner with a stale marker":          {[][]sample{steady, counter(2, 30, 500, 90, 560, 150, stale)}, "? 120 ? 60 60 60 60"},
		"a surge shows through a restart": {
			[][]sample{counter(1, 30, 0, 90, 60, 150, 1060), counter(2, 30, 500, 90, 560, 150, 7)}, "? 120 1000"},
		"deltas across the edge of a tick": {
			[][]sample{deltas(20, 20, 2, 40, 2, 59.9, 2, 80, 2, 100, 2, 120, 2, 140, 2, 160, 2)}, "6 6 6"},
		"a rare delta is not scaled up": {[][]sample{deltas(10, 30, 4, 150, 3)}, "4 - 3"},
		"gauges are averaged":           {[][]sample{gauge(1, 10, 1, 20, 3, 70, 2), gauge(2, 30, 10, 90, 12)}, "6 7"},
		"a failed scrape moves no mean": {[][]sample{gauge(1, 0, 900, 60, 900, 180, 900), gauge(2, 0, 100, 60, 100, 120, 100, 180, 100)}, "500 500 500 500"},
		"a crash loop is a fall": {[][]sample{
			counter(1, 30, 0, 90, 1000, 150, 2000), startedAt(200, counter(1, 210, 2)), startedAt(260, counter(1, 270, 2)), startedAt(320, counter(1, 330, 2))}, "0 1000 1000 ? 24 24"},
		"short jobs do not hide one": {[][]sample{
			counter(1, 30, 0, 90, 1000, 150, 2000, 210, 2000, 270, 2000), counter(2, 160, 1), counter(3, 220, 1)}, "0 1000 ? 2 2"},
		"a rare delta counts once": {[][]sample{deltas(60, 57, 10, 237, 10), readings(point.Point{Kind: point.Delta, Series: 1}, 1, 0, 61, 0, 121, 0, 181, 0)}, "10 0 0 10"},
		"a presumed counter that is a rate": {[][]sample{
			readings(point.Point{Kind: point.Presumed}, 0, 0, 120, 7, 180, 5), gauge(0, 60, 6.5)}, "0 6.5 7 5"},
	} {
		got := gather(options(false), len(strings.Fields(c.want)), c.samples...)
		if got[""] != c.want || len(got) != 1 {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func histogram(second, sum float64, buckets ...point.Bucket) []sample {
	s := sample{Point: point.Point{Kind: point.Histogram, Sum: sum, Buckets: buckets}, second: second}
	for _, b := range buckets {
		s.value += b.Count
	}
	return []sample{s}
}

// classic returns one scrape of a histogram with the bounds 1, 2 and infinity.
func classic(second, sum float64, counts ...float64) []sample {
	samples := []sample{{point.Point{Kind: point.PartSum}, second, sum}, {point.Point{Kind: point.PartCount}, second, counts[2]}}
	for i, bound := range []float64{1, 2, math.Inf(1)} {
		samples = append(samples, sample{point.Point{Kind: point.PartBucket, Buckets: []point.Bucket{{High: bound}}}, second, counts[i]})
	}
	return samples
}

func bucket(low, high, count float64) point.Bucket {
	return point.Bucket{Low: low, High: high, Count: count}
}

func TestAHistogramGivesARateAMeanAndPercentiles(t *testing.T) {
	for name, c := range map[string]struct {
		samples [][]sample
		want    map[string]string
	}{
		// The percentiles are those of Prometheus's histogram_quantile on the increases.
		"classic": {
			[][]sample{classic(0, 900, 500, 700, 700), classic(60, 1000, 560, 795, 800), classic(120, 1000, 560, 795, 800)},
			map[string]string{".rate": "? 100 0", ".mean": "idle 1 idle", ".p50": "idle 0.83333 idle", ".p90": "idle 1.8571 idle", ".p99": "idle 2 idle"},
		},
		"classic, with a bucket lost once": {
			[][]sample{classic(0, 900, 500, 700, 700), slices.Delete(classic(60, 1000, 560, 795, 800), 2, 3), classic(120, 1100, 620, 890, 900)},
			map[string]string{".rate": "? 100 100", ".mean": "idle 1 1", ".p50": "idle 1.0526 idle", ".p90": "idle 1.8947 idle", ".p99": "idle 2 idle"},
		},
		"exponential, as it becomes coarser": {
			[][]sample{histogram(0, 90, bucket(1, 2, 10), bucket(2, 4, 20)), histogram(60, 400, bucket(1, 4, 80), bucket(4, 16, 50))},
			map[string]string{".rate": "? 100", ".mean": "idle 3.1", ".p50": "idle 4", ".p90": "idle 13.6", ".p99": "idle 15.76"},
		},
		"a count with no sum is a gauge": {
			[][]sample{readings(point.Point{Kind: point.PartCount}, 0, 7, 60, 5)}, map[string]string{"_count": "7 5"},
		},
	} {
		var ticks int
		for _, values := range c.want {
			ticks = len(strings.Fields(values))
		}
		if got := gather(options(false), ticks, c.samples...); fmt.Sprint(got) != fmt.Sprint(c.want) {
			t.Errorf("%s:\n got %q\nwant %q", name, got, c.want)
		}
	}
}

func TestMeasures(t *testing.T) {
	events := func(reduce point.Reduce, pairs ...float64) []sample {
		return readings(point.Point{Reduce: reduce}, pairs...)
	}
	side := func(side point.Side, samples []sample) []sample {
		for i := range samples {
			samples[i].Side = side
		}
		return samples
	}
	gauges := func(reduce point.Reduce) [][]sample {
		return [][]sample{
			readings(point.Point{Kind: point.Gauge, Reduce: reduce, Series: 1}, 10, 1, 20, 3),
			readings(point.Point{Kind: point.Gauge, Reduce: reduce, Series: 2}, 30, 10),
		}
	}
	for name, c := range map[string]struct {
		samples [][]sample
		want    string
	}{
		"a count is zero with no event": {[][]sample{events(point.Count, 1, 1, 2, 1, 130, 1)}, "2 0 1 0"},
		"and before its first":          {[][]sample{events(point.Count, 1, stale, 70, 1)}, "0 1"},
		"a mean is not":                 {[][]sample{events(point.Mean, 1, 1, 2, 4, 130, 7)}, "2.5 - 7 -"},
		"the last is the latest":        {[][]sample{events(point.Last, 9, 1, 2, 4)}, "1"},
		"a ratio": {[][]sample{
			side(point.Above, events(point.Count, 1, 1)), side(point.Below, events(point.Count, 1, 1, 2, 1, 70, 1))}, "0.5 0 -"},
		"a restart says nothing of a ratio": {[][]sample{
			side(point.Above, counter(1, 0, 50, 60, 51, 120, 52)), side(point.Below, counter(1, 0, 900, 60, 1000, 120, 1100)),
			side(point.Above, counter(2, 0, 50, 60, 51, 120, 0)), side(point.Below, counter(2, 0, 900, 60, 1000, 120, 30))}, "idle 0.01 idle"},
		"nor does a failed scrape of one side": {[][]sample{
			side(point.Above, readings(point.Point{Kind: point.Gauge}, 0, 8, 60, 8, 180, 8)),
			side(point.Below, readings(point.Point{Kind: point.Gauge}, 0, 10, 60, 10, 120, 10, 180, 10))}, "0.8 0.8 idle 0.8"},
		"what a new series counts between its first scrapes shows": {[][]sample{
			side(point.Above, counter(1, 130, 100, 170, 600)), side(point.Below, counter(2, 50, 0, 110, 1000, 170, 2000))}, "idle 0 0.5"},
		"all of it does where its process was known": {[][]sample{
			side(point.Above, startedAt(-999, counter(1, 230, 600))), side(point.Below, startedAt(-999, counter(2, 50, 0, 110, 1000, 170, 2000, 230, 3000)))}, "idle 0 0 0.6"},
		"a pod and its successor are not both in a sum": {[][]sample{
			readings(point.Point{Kind: point.Gauge, Reduce: point.Sum, Series: 1}, 30, 5, 90, 5, 150, 5, 190, 5),
			readings(point.Point{Kind: point.Gauge, Reduce: point.Sum, Series: 2}, 210, 5, 270, 5, 330, 5, 390, 5)}, "5 5 5 ? ? ? 5"},
		"a sum of gauges is over the series": {gauges(point.Sum), "12"},
		"so is their count":                  {gauges(point.Count), "2"},
		"their least is of any reading":      {gauges(point.Min), "1"},
	} {
		if got := gather(options(true), len(strings.Fields(c.want)), c.samples...); got[""] != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestACountEndsWhenItIsForgottenOrRetired(t *testing.T) {
	count := readings(point.Point{Reduce: point.Count}, 1, 1)
	o := options(true)
	o.ForgetAfter = 3
	if got := gather(o, 5, count)[""]; got != "1 0 0 gone -" {
		t.Errorf("got %q", got)
	}
	g := New(o)
	count[0].addTo(g)
	closeAll(g, 1)
	g.Retain(func(string) bool { return false })
	if got := closeAll(g, 2)[""]; got != "gone -" || g.NeedsEveryTick() {
		t.Errorf("retired, it gave %q", got)
	}
}

func TestATickThatTheInputEndsInShowsNoFall(t *testing.T) {
	for last, want := range map[float64]string{70: "3 ?", 119: "3 1"} {
		g := New(options(true))
		for _, s := range readings(point.Point{Reduce: point.Count}, 10, 1, 30, 1, 55, 1, last, 1) {
			s.addTo(g)
		}
		g.Ends(firstTick + 1)
		if got := closeAll(g, 2)[""]; got != want {
			t.Errorf("ending at second %v: got %q, want %q", last, got, want)
		}
	}
}

func TestSeriesPastTheLimitAreRefused(t *testing.T) {
	o := options(false)
	o.MaxSeries = 1
	g := New(o)
	if !counter(1, 0, 0)[0].addTo(g) || counter(2, 0, 0)[0].addTo(g) || !counter(2, 60, 0)[0].addTo(g) {
		t.Fatal("a tick has room for one series")
	}
	refused := 0
	for tick := range int64(2) {
		g.Close(firstTick+tick, func(Value) {}, func(*Part) { refused++ })
	}
	if refused != 1 {
		t.Errorf("%d series were refused as their tick closed, want the second", refused)
	}
}

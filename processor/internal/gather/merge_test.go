package gather

import (
	"encoding/hex"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire/pin"
)

// exact returns every value that the gatherer gives, to the last bit.
func exact(g *Gatherer, from, to int64) (values []Value) {
	for tick := from; tick < to; tick++ {
		g.Close(firstTick+tick, func(v Value) { values = append(values, v) }, func(*Part) {})
	}
	return values
}

// routed spreads the samples over some gatherers, and merges their encoded parts in one.
func routed(t *testing.T, o Options, samples []sample, random *rand.Rand, ticks int64) *Gatherer {
	routers := make([]*Gatherer, 1+random.IntN(5))
	for i := range routers {
		routers[i] = New(o)
	}
	for _, i := range random.Perm(len(samples)) {
		samples[i].addTo(routers[random.IntN(len(routers))])
	}
	merged := New(o)
	for tick := range ticks {
		for _, router := range routers {
			for _, p := range router.Take(firstTick + tick) {
				written := wire.Writer(nil)
				p.Code(written)
				read, c := &Part{Key: p.Key}, wire.Reader(written.Written())
				read.Code(c)
				if c.Done() != nil || len(written.Written()) > p.Size() {
					t.Fatalf("a part of size %d took %d bytes, and gave %v", p.Size(), len(written.Written()), c.Done())
				}
				merged.Merge(firstTick+tick, read)
			}
		}
	}
	return merged
}

func TestAPercentileIsWithinOnePercentUnderAnyPartitioning(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		quantile := []float64{0.01, 0.07, 0.5, 0.99, 0.999}[seed%5]
		values := make([]float64, 1+random.IntN([]int{5, 100, 5000}[seed%3]))
		var samples []sample
		for i := range values {
			values[i] = math.Exp(3*random.NormFloat64()) * []float64{1, 1, 1, 1, 1, 1, 1, 0, -1}[random.IntN(9)]
			samples = append(samples, sample{point.Point{Reduce: point.Percentile, Quantile: quantile}, 60 * random.Float64(), values[i]})
		}
		slices.Sort(values)
		want := values[(int(math.Round(quantile*1000))*len(values)+999)/1000-1] // the nearest rank
		got := exact(routed(t, options(true), samples, random, 1), 0, 1)[0].X
		again := exact(routed(t, options(true), samples, random, 1), 0, 1)[0].X
		if math.Abs(got-want) > 0.01*math.Abs(want) || got != again {
			t.Errorf("seed %d: quantile %v of %d values is %v, and then %v; want %v", seed, quantile, len(values), got, again, want)
		}
	}
}

func TestAPartIsBoundedWhateverItsValues(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	g := New(options(true))
	for range 30_000 {
		x := math.Copysign(math.Exp(1400*random.Float64()-700), random.NormFloat64())
		(&sample{point.Point{Reduce: point.Percentile, Quantile: 0.99}, 1, x}).addTo(g)
		(&sample{point.Point{Kind: point.DeltaHistogram, Buckets: []point.Bucket{bucket(x, x, 1)}}, 1, 1}).addTo(g)
	}
	for _, p := range g.Take(firstTick) {
		count := 0.0
		for _, b := range p.Buckets {
			count += b.Count
		}
		if len(p.Buckets) > maxBuckets || count != 30_000 {
			t.Errorf("a part of kind %d has %v values in %d buckets", p.Kind, count, len(p.Buckets))
		}
	}
}

// mixed returns six ticks of series of every kind, with restarts, gaps and several readings a tick.
func mixed(random *rand.Rand) (samples []sample) {
	for series := range uint64(3) {
		count := 0.0
		for second := 20 * random.Float64(); second < 360; second += 10 + 50*random.Float64() {
			count = (count + float64(random.IntN(100))) * float64(min(random.IntN(8), 1))
			of := slices.Concat(
				counter(0, second, count), deltas(20, second, random.Float64()), classic(second, 1.1*count, math.Floor(count/3), math.Floor(count/2), count),
				readings(point.Point{Kind: point.Gauge, Series: 10}, second, random.NormFloat64()),
				[]sample{{point.Point{Kind: point.DeltaHistogram, Sum: random.Float64(), Buckets: []point.Bucket{bucket(0, 1+float64(random.IntN(3)), 2)}}, second, 2}},
			)
			for _, s := range of {
				s.Series += series
				samples = append(samples, s)
			}
		}
	}
	return samples
}

func copyOf(t *testing.T, g *Gatherer) (restored *Gatherer, frames [][]byte) {
	g.Code(func(code func(*wire.Codec)) bool {
		c := wire.Writer(nil)
		code(c)
		frames = append(frames, c.Written())
		return true
	})
	restored, left := New(g.Options), frames
	restored.Code(func(code func(*wire.Codec)) bool {
		c := wire.Reader(left[0])
		code(c)
		left = left[1:]
		if c.Done() != nil {
			t.Fatal(c.Done())
		}
		return true
	})
	return restored, frames
}

func TestOrderPartitionsAndRestartsChangeNoValue(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		samples, plain := mixed(random), New(options(false))
		for i := range samples {
			samples[i].addTo(plain)
		}
		want := exact(plain, 0, 6)
		g := routed(t, options(false), samples, random, 6)
		got := exact(g, 0, 3)
		g, _ = copyOf(t, g)
		got = append(got, exact(g, 3, 6)...)
		if !slices.Equal(got, want) || len(want) < 30 {
			t.Fatalf("seed %d:\n got %v\nwant %v", seed, got, want)
		}
	}
}

// The version is that of the checkpoint and the summary that hold this state. No two of its numbers are equal.
func TestEveryStoredFieldIsPinned(t *testing.T) {
	g := New(options(true))
	g.reported = 40
	g.open = []*openTick{{tick: 41, parts: []*Part{{
		Key: "a", Point: point.Point{Kind: 6, Reduce: 3, Side: 2, Series: 4, Start: 5, Quantile: 0.5, Sum: 7, Buckets: []point.Bucket{bucket(8, 9, 10)}},
		points: 11, first: 12, last: 13, value: 14, total: total{15, 16}, least: 17, most: 18, sums: total{19, 20}, covered: 21, ended: 22,
	}}}}
	g.keep(&stream{key: "b", reduce: 7, quantile: 0.25, ratio: true, seen: 23, sums: [shapes]float64{24, 25, 26, 27}, series: []*series{{
		id: seriesID{28, 1, 3}, started: true, ended: true, whole: true, start: 38, born: 39, seen: 29, time: 30, interval: 31, amount: 32,
		reading: reading{33, 34, []point.Bucket{bucket(35, 36, 37)}},
	}}})
	restored, frames := copyOf(t, g)
	_, again := copyOf(t, restored)
	if fmt.Sprint(again) != fmt.Sprint(frames) {
		t.Errorf("the state changes on its way through the encoding:\n%v\n%v", frames, again)
	}
	encoded := g.open[0].parts[0].Point
	encoded.Reduce = point.Percentile
	pin.Text(t, "gatherer", 2, hex.Dump(slices.Concat(frames...))+hex.Dump(encoded.Append(nil)))
}

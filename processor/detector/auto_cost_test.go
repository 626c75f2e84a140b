package detector_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor/baseline"
	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
)

// autoRows steps the baseline and auto for streams that lie side by side, as in a worker.
type autoRows struct {
	model    *baseline.Model
	auto     detector.Detector
	rows     []float64
	forecast baseline.Forecast
	in       detector.Input
}

func newAutoRows(tb testing.TB, streams int) *autoRows {
	auto, err := detector.New(detector.Options{Name: "auto", Alpha: 1.0 / 1440, Cap: 1440e9})
	if err != nil {
		tb.Fatal(err)
	}
	r := &autoRows{model: baseline.New(baseline.Options{Tick: time.Minute}), auto: auto}
	r.rows, r.in.Forecast = make([]float64, streams*(r.model.Words()+auto.Words())), &r.forecast
	return r
}

func (r *autoRows) step(stream int, tick int64, x float64, seed uint64) float64 {
	split := r.model.Words()
	row := r.rows[stream*(split+r.auto.Words()):]
	r.model.Step(row[:split], tick, x, seed, &r.forecast)
	if !r.forecast.Ready {
		return 0
	}
	r.in.Tick = tick
	return r.auto.Step(row[split:], &r.in).Float()
}

func TestAutoIsSmallAndAllocatesNothing(t *testing.T) {
	r, random, tick := newAutoRows(t, 1), seeded(1), int64(0)
	t.Logf("%d bytes a stream", 8*len(r.rows))
	if 8*len(r.rows) > 5500 {
		t.Error("with the rest of its row and its name, a stream would take over 6 KB")
	}
	if n := testing.AllocsPerRun(3, func() {
		r.rows[0] = 0 // through the opening values too
		for range 3000 {
			tick++
			r.step(0, tick, random.NormFloat64()+float64(9*(tick/1000)), random.Uint64())
		}
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestAutoReachesTheThresholdOfMillionsOfStreams(t *testing.T) {
	r, random, most := newAutoRows(t, 1), seeded(2), 0.0
	for tick := range int64(2030) {
		most = max(most, r.step(0, tick, random.NormFloat64()+float64(3*(tick/2000)), random.Uint64()))
	}
	if most < 1e7*1440 {
		t.Errorf("a shift of 3 deviations reached %g", most)
	}
}

func TestAutoGivesFiniteEvidenceAndAnEValue(t *testing.T) {
	const steps = 100_000
	r, random, sum := newAutoRows(t, 1), seeded(3), 0.0
	summand := r.auto.(interface {
		EValue(state []float64) detector.Evidence
	})
	for tick := range int64(steps) {
		r.step(0, tick, random.NormFloat64()/random.NormFloat64(), random.Uint64())
		sum += summand.EValue(r.rows[r.model.Words():]).Float()
	}
	if !(sum/steps <= 1) {
		t.Errorf("with no change the e-value's mean is %v", sum/steps)
	}
	clear(r.rows)
	for tick := range int64(steps) {
		x := []float64{0, 1e-99, 1, math.MaxFloat64, -math.MaxFloat64}[random.IntN(1+int(tick/500%5))]
		if e := r.step(0, tick, x, random.Uint64()); !(e <= 1440e9) {
			t.Fatalf("tick %d: evidence %v", tick, e)
		}
	}
}

func BenchmarkAuto(b *testing.B) {
	for _, streams := range []int{100, 100_000} {
		b.Run(fmt.Sprint(streams), func(b *testing.B) {
			r, random, tick := newAutoRows(b, streams), seeded(1), int64(0)
			sweep := func() {
				tick++
				for stream := range streams {
					r.step(stream, tick, random.NormFloat64(), random.Uint64())
				}
			}
			for range 200 {
				sweep()
			}
			for b.Loop() {
				sweep()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*streams), "ns/value")
		})
	}
}

package processor

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

// troubledFleet runs 12 hosts for five days, with faults of many sizes on one host or on most, and returns the decisions.
func troubledFleet(t *testing.T, pageEvery time.Duration, prepare func(*Engine)) (decisions []Decision) {
	t.Helper()
	m := NewMonitor("m", 5*time.Minute)
	m.Labels = &[]string{"host"}
	m.Change = NewChange()
	m.Change.Detector, m.Change.Mean, m.Change.SD, m.Change.Per = "gaussian", new(100.0), new(1.0), []string{"host"}
	m.Incidents = &Incidents{GroupBy: []string{"host"}, PageEvery: pageEvery}
	engine, err := NewEngine(m, EngineOptions{Emit: func(d Decision) { decisions = append(decisions, d) }})
	if err != nil {
		t.Fatal(err)
	}
	prepare(engine)
	random := rand.New(rand.NewPCG(1, 2))
	var faults [12]float64
	for tick := range 5 * 288 {
		var batch Batch
		wide := random.IntN(100) == 0
		for host := range faults {
			if random.IntN(150) == 0 || wide && random.IntN(4) > 0 {
				faults[host] = 3 * math.Exp(random.ExpFloat64())
			} else if random.IntN(6) == 0 {
				faults[host] = 0
			}
			batch.Add(Observation{Stream: fmt.Append(nil, host), Time: int64(tick) * int64(m.Tick), Value: 100 + faults[host] + random.NormFloat64()})
		}
		engine.Observe(0, &batch)
	}
	engine.Flush()
	return decisions
}

func TestATriedPageEveryGivesTheIncidentsOfARunWithIt(t *testing.T) {
	const own = 24 * time.Hour
	tried := map[time.Duration][]Decision{time.Hour: nil, 6 * time.Hour: nil, 30 * own: nil}
	watched := troubledFleet(t, own, func(e *Engine) {
		e.Trace(func([]byte, Point) {})
		for pageEvery := range tried {
			e.TryPageEvery(pageEvery, func(d Decision) { tried[pageEvery] = append(tried[pageEvery], d) })
		}
	})
	ids := func(decisions []Decision) (ids []string) {
		for _, d := range decisions {
			ids = append(ids, fmt.Sprint(d.ID(), d.Incident, d.OnceIn))
		}
		return ids
	}
	if !slices.Equal(ids(watched), ids(troubledFleet(t, own, func(*Engine) {}))) {
		t.Error("looking on has changed the decisions")
	}
	counts := map[int]bool{}
	for pageEvery, got := range tried {
		want := slices.DeleteFunc(troubledFleet(t, pageEvery, func(*Engine) {}), func(d Decision) bool { return d.Kind != KindIncident })
		if !reflect.DeepEqual(got, want) {
			t.Errorf("at %v, the %d decisions that were tried are not the run's %d", pageEvery, len(got), len(want))
		}
		counts[len(slices.DeleteFunc(want, func(d Decision) bool { return d.Status != Raised }))] = true
	}
	if len(counts) < 2 {
		t.Errorf("each raises as many incidents, %v, so the fleet does not show that PageEvery changes them", counts)
	}
}

func TestATraceHasTheValuesThatWereJudged(t *testing.T) {
	for _, repartition := range []bool{false, true} {
		m := NewMonitor("m", time.Minute)
		m.Change, m.Counter, m.Reduce, m.All = NewChange(), true, "max", true
		var traced, judged []string
		forecasts := 0
		engine, err := NewEngine(m, EngineOptions{Partitions: 2, Repartition: repartition, Emit: func(d Decision) {
			if d.Value != nil {
				judged = append(judged, fmt.Sprint(d.Stream, d.Time, *d.Value))
			}
		}})
		if err != nil {
			t.Fatal(err)
		}
		engine.Trace(func(key []byte, p Point) {
			traced = append(traced, fmt.Sprint(string(key), p.Time, p.Value))
			if math.Abs(p.Expected-p.Value) < 10 {
				forecasts++
			}
		})
		for tick := range 100 {
			for partition, stream := range []string{"a", "b"} {
				var batch Batch
				for _, reading := range []int{100*tick + tick%3, 100*tick - 40} {
					batch.Add(Observation{Stream: []byte(stream), Time: int64(tick) * int64(time.Minute), Value: float64(1000 + reading)})
				}
				engine.Observe(partition, &batch)
			}
		}
		engine.Flush()
		slices.Sort(traced)
		slices.Sort(judged)
		if !slices.Equal(traced, judged) || len(traced) != 2*99 || forecasts < 100 {
			t.Errorf("traced %d values, %d with a forecast, and judged %d:\n%q\n%q", len(traced), forecasts, len(judged), traced, judged)
		}
	}
}

// traceOf returns the trace of one stream, to which add gives the values of each of so many minutes.
func traceOf(t *testing.T, m Monitor, minutes int, add func(b *Batch, o Observation, minute int)) (points []Point) {
	t.Helper()
	m.Change = NewChange()
	engine, err := NewEngine(m, EngineOptions{Emit: func(Decision) {}})
	if err != nil {
		t.Fatal(err)
	}
	engine.Trace(func(_ []byte, p Point) { points = append(points, p) })
	for minute := range minutes {
		var batch Batch
		add(&batch, Observation{Stream: []byte("a"), Time: int64(minute) * int64(time.Minute)}, minute)
		engine.Observe(0, &batch)
	}
	engine.Flush()
	return points
}

func TestATraceKeepsTheNormalWhileAStreamIsAwayFromIt(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	points := traceOf(t, NewMonitor("m", time.Minute), 900, func(b *Batch, o Observation, minute int) {
		o.Value = 100 + random.NormFloat64() + float64(minute/600*50)
		b.Add(o)
	})
	if p := points[899]; !(math.Abs(p.Expected-100) < 5) {
		t.Errorf("five hours into a change from 100: %+v", p)
	}
}

func TestATraceExpectsNoNegativeShare(t *testing.T) {
	m := NewMonitor("m", time.Minute)
	m.Measures = &[]Measure{{Name: "all"}, {Name: "a", Over: "all"}}
	points := traceOf(t, m, 300, func(b *Batch, o Observation, _ int) {
		o.Point = new(point.Point{Reduce: point.Count, Side: point.Above}).Append(nil)
		b.Add(o)
		o.Value, o.Point = 10, new(point.Point{Reduce: point.Count, Side: point.Below}).Append(nil)
		b.Add(o)
	})
	if i := slices.IndexFunc(points, func(p Point) bool { return p.Expected < 0 }); i >= 0 || math.IsNaN(points[299].Expected) {
		t.Errorf("point %d of %v", i, points)
	}
}

package processor_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func pointAt(stream string, p point.Point, minutes, value float64) processor.Observation {
	o := at(stream, minutes, value)
	o.Point = p.Append(nil)
	return o
}

func measuring(measures ...processor.Measure) processor.Monitor {
	m := monitorOf("auto")
	m.Measures = &measures
	return m
}

// raised returns the minutes at which alerts were raised.
func (r *record) raised() (minutes []float64) {
	for _, d := range r.decisions {
		if d.Status == processor.Raised {
			minutes = append(minutes, d.Time.Sub(epoch).Minutes())
		}
	}
	return minutes
}

// errorRatio runs a service with so many requests a minute, and a share of errors, through a last minute that has
// the given numbers.
func errorRatio(t *testing.T, change *processor.Change, seed uint64, share float64, volume func(minute int) float64, last int, errors, requests float64) *record {
	source := rand.NewPCG(seed, 0)
	return runRatio(t, change, last+1, func(minute int) (float64, float64) {
		if minute == last {
			return errors, requests
		}
		n := distuv.Poisson{Lambda: volume(minute), Src: source}.Rand()
		return min(n, distuv.Poisson{Lambda: max(n*share, 1e-12), Src: source}.Rand()), n
	})
}

func runRatio(t *testing.T, change *processor.Change, minutes int, counts func(minute int) (errors, requests float64)) *record {
	var observations []processor.Observation
	for minute := range minutes {
		k, n := counts(minute)
		observations = append(observations,
			pointAt("errors", point.Point{Reduce: point.Count, Side: point.Above}, float64(minute), k),
			pointAt("errors", point.Point{Reduce: point.Count, Side: point.Below}, float64(minute), n))
	}
	m := measuring(processor.Measure{Name: "requests"}, processor.Measure{Name: "errors", Over: "requests"})
	m.Change = change
	return runAll(t, m, observations...)
}

func TestARatioKnowsItsVolume(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	const noon, night = 3*1440 + 720, 3 * 1440
	daily := func(minute int) float64 { return 2 + 2000*math.Pow(math.Sin(math.Pi*float64(minute)/1440), 4) }
	busy := func(int) float64 { return 2000 }
	quiet := func(int) float64 { return 2 }
	for name, c := range map[string]struct {
		volume           func(int) float64
		minute           int
		errors, requests float64
		alert            bool
	}{
		"1 of 2 at night":           {daily, night, 1, 2, false},
		"1 of 2 after a busy day":   {busy, 600, 1, 2, false},
		"1 of 2 in a quiet service": {quiet, 600, 1, 2, false},
		"200 of 2,000 at noon":      {daily, noon, 200, 2000, true},
		"200 of 2,000 at night":     {daily, night, 200, 2000, true},
		"200 of 2,000 when young":   {busy, 120, 200, 2000, true},
		"50 of 50 at night":         {daily, night, 50, 50, true},
	} {
		for seed, share := range []float64{0, 0.0001, 0.001, 0.01, 0.02} {
			r := errorRatio(t, nil, uint64(seed), share, c.volume, c.minute, c.errors, c.requests)
			raised := r.raised()
			alerted := len(raised) > 0 && raised[len(raised)-1] == float64(c.minute)
			if alerted != c.alert || len(raised) > 2 {
				t.Errorf("%s, where %v is usual: alerts at %v", name, share, raised)
			} else if alerted && *r.decisions[len(r.decisions)-1].Value != c.errors/c.requests {
				t.Errorf("%s: the alert's value is not the ratio itself: %v", name, r.published())
			}
		}
	}
}

func TestMinChangeIsAboutTheRatioItselfAtAnyVolume(t *testing.T) {
	for minChange, want := range map[float64]int{0.5: 1, 0.9: 0} {
		change := processor.NewChange()
		change.MinChange = minChange
		raised := errorRatio(t, change, 1, 0.01, func(int) float64 { return 100 }, 600, 80, 100).raised()
		if len(raised) != want {
			t.Errorf("80 of 100 with min_change %v: alerts at %v", minChange, raised)
		}
	}
}

func TestAnOutageOfAQuietServiceIsOneAlertForAsLongAsItLasts(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	const from, to = 400, 460
	for _, c := range []struct{ volume, share float64 }{{2, 1}, {10, 0.3}, {25, 0.2}, {100, 0.1}} {
		for seed := range uint64(10) {
			source := rand.NewPCG(seed, 0)
			r := runRatio(t, nil, to+60, func(minute int) (errors, requests float64) {
				requests = distuv.Poisson{Lambda: c.volume, Src: source}.Rand()
				share := map[bool]float64{false: 0.01, true: c.share}[minute >= from && minute < to]
				for range int(requests) {
					errors += distuv.Bernoulli{P: share, Src: source}.Rand()
				}
				return errors, requests
			})
			minutes := func(i int) float64 { return r.decisions[i].Time.Sub(epoch).Minutes() }
			if len(r.decisions) != 2 || minutes(0) < from || minutes(0) > from+15 || minutes(1) < to || minutes(1) > to+20 {
				t.Errorf("%+v, seed %d: %v", c, seed, r.brief())
			}
		}
	}
}

// workload returns the counters of four pods that share some traffic. From the given minute on, one is replaced every
// two minutes, at any moment between two readings, and then the first restarts.
func workload(seed uint64, deploy int, startTimes bool, traffic func(minute float64) float64) (observations []processor.Observation) {
	source := rand.NewPCG(seed, 0)
	random := rand.New(source)
	type pod struct{ series, count, start float64 }
	pods := []pod{{0, 9e6, -9e3}, {1, 8e6, -9e3}, {2, 7e6, -9e3}, {3, 6e6, -9e3}}
	for minute := range deploy + 60 {
		for i := range pods {
			p, now, lived := &pods[i], float64(minute)+0.2*float64(i), 1.0
			if replaced, restarted := minute == deploy+2*i, minute == deploy+20 && i == 0; replaced || restarted {
				lived = random.Float64()
				p.count, p.start = 0, now-lived
				if replaced {
					p.series += 4
				}
			}
			p.count += distuv.Poisson{Lambda: lived * traffic(now) / 4, Src: source}.Rand()
			reading := point.Point{Kind: point.Counter, Series: uint64(p.series)}
			if startTimes {
				reading.Start = at("", p.start, 0).Time
			}
			observations = append(observations, pointAt("requests", reading, now, p.count))
		}
	}
	return observations
}

func TestADeployIsNoChangeButAFallDuringOneIs(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	const deploy = 300
	steady := func(float64) float64 { return 20_000 }
	halved := func(minute float64) float64 { return map[bool]float64{false: 20_000, true: 10_000}[minute >= deploy+3] }
	for seed := range uint64(20) {
		for _, minute := range runAll(t, monitorOf("auto"), workload(seed, deploy, seed%2 == 0, steady)...).raised() {
			if minute >= deploy && minute < deploy+25 {
				t.Errorf("seed %d: the deploy raised an alert at minute %v", seed, minute)
			}
		}
		raised := runAll(t, monitorOf("auto"), workload(seed, deploy, seed%2 == 0, halved)...).raised()
		if len(raised) == 0 || raised[len(raised)-1] < deploy+3 || raised[len(raised)-1] > deploy+11 {
			t.Errorf("seed %d: a fall at minute %d raised alerts at %v", seed, deploy+3, raised)
		}
	}
}

func TestLoadThatMovesToNewPodsIsSeldomAnAlert(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	const scaled, total = 300.3, 24_000.0
	// served returns what a pod has had of the total by some minute. Pods 4 to 7 join the others.
	served := func(pod int, minute float64) float64 {
		before := total / 4 * min(minute, scaled) * float64(1-pod/4)
		return before + total/8*max(0, minute-scaled)
	}
	alerts := 0
	for seed := range uint64(20) {
		source := rand.NewPCG(seed, 0)
		var observations []processor.Observation
		for pod := range 8 {
			count, reading := 0.0, point.Point{Kind: point.Counter, Series: uint64(pod)}
			if pod >= 4 && seed%2 == 0 {
				reading.Start = at("", scaled-0.3, 0).Time
			}
			for minute := 1 + rand.New(source).Float64(); minute < scaled+20; minute++ {
				if rate := served(pod, minute) - served(pod, minute-1); rate > 0 {
					count += distuv.Poisson{Lambda: rate, Src: source}.Rand()
					observations = append(observations, pointAt("requests", reading, minute, count))
				}
			}
		}
		slices.SortFunc(observations, func(a, b processor.Observation) int { return cmp.Compare(a.Time, b.Time) })
		raised := runAll(t, monitorOf("auto"), observations...).raised()
		if slices.ContainsFunc(raised, func(minute float64) bool { return minute >= scaled-1 && minute < scaled+10 }) {
			alerts++
		}
	}
	if alerts > 2 { // in the tick before most of the new pods are first read, nothing shows where the load went
		t.Errorf("%d of 20 raised an alert", alerts)
	}
}

func TestACountIsZeroByTheWallClockOnceTheWholeTopicStops(t *testing.T) {
	for _, routed := range []bool{false, true} {
		m := monitorOf("gaussian")
		m.Measures, m.All = &[]processor.Measure{{Name: "requests"}}, true
		r := &record{}
		aggregator, err := processor.NewAggregator(m, 1, r.emit)
		must(t, err)
		tester, err := processor.NewWorker(m, processor.WorkerOptions{Emit: aggregator.Add, Reject: r.reject})
		must(t, err)
		readers := []*processor.Worker{tester}
		if routed {
			readers = make([]*processor.Worker, 3) // the last never has a record
			for i := range readers {
				readers[i], err = processor.NewWorker(m, processor.WorkerOptions{
					Partition: i, Routes: 1, Reject: r.reject, Emit: func(s *processor.Summary) { tester.Merge(s, len(readers)) },
				})
				must(t, err)
			}
		}
		event := func(reader int, minutes float64) {
			readers[reader%len(readers)].Observe(batchOf(pointAt("s", point.Point{Reduce: point.Count}, minutes, 1)))
		}
		for i, minutes := range []float64{0.1, 0.2, 1.1, 1.2, 2.1, 2.2} {
			event(i%2, minutes)
		}
		idle := func(from, to float64) {
			for quiet := from; quiet <= to; quiet += 0.25 {
				for _, w := range readers {
					w.Idle(time.Unix(0, at("", 2.2+quiet, 0).Time), time.Duration(quiet*float64(time.Minute)))
				}
			}
		}
		idle(1, 4.5) // it is minute 6.7, and the grace is a minute
		equal(t, "values", r.values("s"), []string{"0:2", "1:2", "2:2", "3:0", "4:0"})
		event(0, 4.5)
		event(0, 6.8)
		idle(4.75, 8.5)
		equal(t, "values", r.values("s")[5:], []string{"5:0", "6:1", "7:0", "8:0"})
		equal(t, "rejections", r.rejected, []string{"late s 4.5"})
	}
}

// A partition that has just had a record, or whose router has stopped, still looks idle by its last heartbeat.
func TestOnePartitionsWallClockMakesNoOtherLate(t *testing.T) {
	m := monitorOf("gaussian")
	m.Measures = &[]processor.Measure{{Name: "requests"}}
	r := &record{}
	tester, err := processor.NewWorker(m, processor.WorkerOptions{Emit: func(*processor.Summary) {}, Reject: r.reject})
	must(t, err)
	routers, heard := make([]*processor.Worker, 3), make([]time.Duration, 3)
	for i := range routers {
		routers[i], err = processor.NewWorker(m, processor.WorkerOptions{
			Partition: i, Routes: 1, Reject: r.reject, Emit: func(s *processor.Summary) { tester.Merge(s, len(routers)) },
		})
		must(t, err)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for now := time.Duration(0); now < 3*time.Hour; now += 5 * time.Second {
		for i, w := range routers {
			if random.IntN(36) == 0 {
				w.Observe(batchOf(pointAt("s", point.Point{Reduce: point.Count}, now.Minutes(), 1)))
				heard[i] = now
			} else if now-heard[i] >= m.IdleAfter {
				w.Idle(epoch.Add(now), now-heard[i])
			}
		}
	}
	equal(t, "rejections", r.rejected, nil)
	if closed := tester.Closed().Sub(epoch); closed < 170*time.Minute {
		t.Errorf("only %v is closed", closed)
	}
}

func TestTheCountsOfARemovedMeasureDoNotGoOnAsZeros(t *testing.T) {
	m := monitorOf("gaussian")
	m.Measures, m.All = &[]processor.Measure{{Name: "a"}, {Name: "b"}, {Name: "c"}}, true
	p := newPipeline(t, m, 1)
	events := func(from, to int, streams ...string) {
		for minute := from; minute < to; minute++ {
			for _, stream := range streams {
				p.observe(pointAt(stream, point.Point{Reduce: point.Count}, float64(minute), 1))
			}
		}
	}
	events(0, 5, "shop/a", "shop/b")
	p.monitor.Measures = &[]processor.Measure{{Name: "a"}, {Name: "c"}}
	must(t, p.restore(p.save()))
	events(5, 10, "shop/a")
	equal(t, "the removed measure's values", p.values("shop/b"), []string{"0:1", "1:1", "2:1"})

	p.monitor.Measures = &[]processor.Measure{{Name: "a", Where: processor.Where{"status": "5*"}}, {Name: "c"}}
	if err := p.restore(p.save()); !strings.Contains(fmt.Sprint(err), "measure a") {
		t.Errorf("a measure's meaning changed, and the restore gave %v", err)
	}
}

func TestAWrongMeasureIsNamed(t *testing.T) {
	type measures = []processor.Measure
	for want, list := range map[string]measures{
		"measures[0].name is missing":     {{}},
		"measures[0].name has a slash":    {{Name: "a/b"}},
		`measures[1].name is "a"`:         {{Name: "a"}, {Name: "a"}},
		`measures[0].reduce is "p100"`:    {{Name: "a", Of: "x", Reduce: "p100"}},
		`measures[0].reduce is "p0"`:      {{Name: "a", Of: "x", Reduce: "p0"}},
		"measures[0].of is missing":       {{Name: "a", Reduce: "p99"}},
		"not the name of another measure": {{Name: "a", Over: "a"}},
		"which is a ratio itself":         {{Name: "a", Over: "b"}, {Name: "b", Over: "a"}},
		"needs reduce count or sum":       {{Name: "a", Of: "x", Reduce: "max", Over: "b"}, {Name: "b"}},
	} {
		if err := measuring(list...).Validate(); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%+v gave %v, want %q", list, err, want)
		}
	}
}

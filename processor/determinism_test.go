package processor_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// everyMethod returns monitors that between them use all the state there is.
func everyMethod() map[string]processor.Monitor {
	monitors := map[string]processor.Monitor{}
	for _, detector := range []string{"auto", "gaussian", "conformal", "symmetry", "independence", "e-value"} {
		m := monitorOf(detector)
		m.Change.Global, m.Change.Patience = true, 3*time.Hour
		m.SilenceAfter, m.ForgetAfter = 4*time.Minute, 20*time.Minute
		monitors[detector] = m
	}
	learned := monitorOf("gaussian")
	learned.Change.Mean, learned.Change.SD, learned.Change.Guarantee, learned.Change.Alpha = nil, nil, "lifetime", 0.1
	learned.Missing, learned.ForgetAfter = "zero", 10*time.Minute
	monitors["learned gaussian"] = learned
	counter := monitorOf("gaussian")
	counter.Counter = true
	monitors["counter"] = counter
	for _, rule := range []string{"lord", "saffron", "addis"} {
		m := processor.NewMonitor("test", time.Minute)
		m.Anomaly = processor.NewAnomaly()
		m.Anomaly.Rule = rule
		monitors[rule] = m
	}
	outbreak := processor.NewMonitor("test", time.Minute)
	outbreak.Outbreak = processor.NewOutbreak()
	outbreak.Outbreak.Permutations, outbreak.Outbreak.Every, outbreak.Outbreak.Identify = 39, 3, "by"
	monitors["outbreak"] = outbreak
	for _, detector := range []string{"auto", "gaussian"} {
		m := monitors[detector]
		m.Change = new(*m.Change)
		m.Labels, m.Change.Per, m.Incidents = &[]string{"host", "metric"}, []string{"host"}, processor.NewIncidents()
		m.Anomaly, m.Incidents.PageEvery = processor.NewAnomaly(), time.Hour
		monitors["incidents of "+detector] = m
	}
	measures := monitors["gaussian"]
	measures.Measures = &[]processor.Measure{{Name: "count"}}
	monitors["series and events"] = measures
	ratios := monitors["auto"]
	ratios.Measures = &[]processor.Measure{{Name: "all"}, {Name: "some", Over: "all"}}
	monitors["ratios"] = ratios
	return monitors
}

const trafficTicks = 300

// traffic has changes, gaps, streams that come and go, several values in a tick and a little disorder.
func traffic(m processor.Monitor) (observations []processor.Observation) {
	random := rand.New(rand.NewPCG(1, 7))
	for tick := range trafficTicks {
		if tick >= 150 && tick < 157 {
			continue
		}
		for _, i := range random.Perm(12) {
			away := i == 3 && tick%90 > 60 || i == 4 && tick > 200 || i == 5 && tick < 40
			for range random.IntN(3) + random.IntN(2) {
				o := at(fmt.Sprint("s", i), float64(tick)+0.9*random.Float64(), float64(int(100*random.NormFloat64()))/100)
				o.Paired = random.NormFloat64()
				if i < 3 && tick > 220+10*i {
					o.Paired = o.Value
					o.Value += 9
				}
				if !away {
					observations = append(observations, withPoints(suited(o, m), m)...)
				}
			}
		}
	}
	return observations
}

// suited turns a value that is N(0, 1) while nothing has changed into one that the monitor takes.
func suited(o processor.Observation, m processor.Monitor) processor.Observation {
	if m.Change != nil && m.Change.Detector == "e-value" {
		o.Value = math.Round(1e4*math.Exp(o.Value-0.5)) / 1e4 // the likelihood ratio of a shift by 1
	}
	if m.Labels != nil {
		o.Stream = fmt.Appendf(nil, "h%d/%s", o.Stream[len(o.Stream)-1]%7, o.Stream)
	}
	return o
}

// withPoints makes an observation into what a decoder would give a monitor with measures.
func withPoints(o processor.Observation, m processor.Monitor) []processor.Observation {
	with := func(p point.Point, value float64) processor.Observation {
		o.Point, o.Value = p.Append(nil), value
		return o
	}
	switch x := o.Value; {
	case m.Measures == nil:
		return []processor.Observation{o}
	case len(*m.Measures) > 1:
		o.Stream = append(o.Stream, "/some"...)
		return []processor.Observation{
			with(point.Point{Reduce: point.Sum, Side: point.Above}, math.Round(max(0, 5+x))),
			with(point.Point{Reduce: point.Sum, Side: point.Below}, 100),
		}
	default:
		buckets := []point.Bucket{{Low: math.Floor(x), High: math.Floor(x) + 1, Count: 1}}
		return [][]processor.Observation{
			{with(point.Point{Reduce: point.Percentile, Quantile: 0.9}, x)},
			{with(point.Point{Kind: point.Gauge, Series: uint64(o.Time % 3)}, x)},
			{with(point.Point{Kind: point.DeltaHistogram, Sum: x, Buckets: buckets}, 1)},
			{with(point.Point{Reduce: point.Count}, x)},
			{with(point.Point{Kind: point.Counter}, float64(o.Time-epoch.UnixNano())/6e10+x)},
		}[o.Stream[len(o.Stream)-1]%5]
	}
}

func forEveryMethod(t *testing.T, test func(t *testing.T, m processor.Monitor, want []string)) {
	monitors := everyMethod()
	for _, name := range []string{"auto", "learned gaussian", "counter", "lord", "outbreak", "series and events"} {
		monitors[name+" with ignored periods"] = ignoring(monitors[name], 30, 45, 62.5, 64, 148, 153, 205, 226, 240, 243)
	}
	some := ignoring(monitors["incidents of auto"], 30, 45, 148, 153, 205, 226)
	(*some.Ignore)[1].Where, (*some.Ignore)[2].Where = processor.Where{"host": "h1"}, processor.Where{"metric": "s1*"}
	some.Change = new(*some.Change)
	some.Change.Overrides = []processor.Override{{Where: processor.Where{"metric": "s2"}, Direction: "down"}}
	monitors["settings for some streams"] = some
	for _, name := range slices.Sorted(maps.Keys(monitors)) {
		t.Run(name, func(t *testing.T) {
			r := runAll(t, monitors[name], traffic(monitors[name])...)
			if len(r.decisions) == 0 || len(r.rejected) > 0 {
				t.Fatalf("%d decisions, and rejected %v", len(r.decisions), r.rejected)
			}
			test(t, monitors[name], r.published())
		})
	}
}

// feed runs the partitions' logs in batches of random sizes, at random speeds.
func feed(e *processor.Engine, logs [][]processor.Observation, random *rand.Rand) {
	for _, open := e.Behind(); open; _, open = e.Behind() {
		partition := random.IntN(len(logs))
		n := min(len(logs[partition]), random.IntN(1+300*partition)+1)
		e.Observe(partition, batchOf(logs[partition][:n]...))
		logs[partition] = logs[partition][n:]
		if n == 0 {
			e.End(partition)
		}
	}
	e.Flush()
}

func TestDecisionsDoNotDependOnThePartitions(t *testing.T) {
	forEveryMethod(t, func(t *testing.T, m processor.Monitor, want []string) {
		for _, partitions := range []int{2, 5, 20} {
			logs := make([][]processor.Observation, partitions)
			for _, o := range traffic(m) {
				logs[partitionOf(o, partitions)] = append(logs[partitionOf(o, partitions)], o)
			}
			e, r := newEngine(t, m, processor.EngineOptions{Partitions: partitions})
			feed(e, logs, rand.New(rand.NewPCG(2, 2)))
			equal(t, fmt.Sprint("decisions of ", partitions, " partitions"), r.published(), want)
		}
	})
}

func TestRepartitioningGivesTheKeyedTopicsDecisions(t *testing.T) {
	forEveryMethod(t, func(t *testing.T, m processor.Monitor, want []string) {
		random := rand.New(rand.NewPCG(3, 3))
		logs := make([][]processor.Observation, 4)
		for _, o := range traffic(m) {
			partition := random.IntN(len(logs))
			logs[partition] = append(logs[partition], o)
		}
		e, r := newEngine(t, m, processor.EngineOptions{Partitions: len(logs), Repartition: true})
		feed(e, slices.Clone(logs), random)
		equal(t, "decisions", r.published(), want)

		unkeyed, _ := newEngine(t, m, processor.EngineOptions{Partitions: len(logs)})
		feed(unkeyed, logs, random)
		if !unkeyed.Health().Split || e.Health().Split {
			t.Errorf("split streams noticed: %v without repartitioning, %v with it", unkeyed.Health().Split, e.Health().Split)
		}
	})
}

func TestRestartsAndRepeatedSummariesChangeNothing(t *testing.T) {
	forEveryMethod(t, func(t *testing.T, m processor.Monitor, _ []string) {
		steady, restarted := newPipeline(t, m, 3), newPipeline(t, m, 3)
		steady.observe(traffic(m)...)
		for i, o := range traffic(m) {
			restarted.observe(o)
			if i%97 == 3 {
				must(t, restarted.restore(restarted.save()))
				for _, data := range restarted.sent[max(0, len(restarted.sent)-10):] {
					restarted.deliver(data)
				}
			}
		}
		equal(t, "decisions", restarted.published(), steady.published())
	})
}

func TestLaterRowsNeverChangeEarlierDecisions(t *testing.T) {
	forEveryMethod(t, func(t *testing.T, m processor.Monitor, _ []string) {
		const cut = 260
		before := func(observations []processor.Observation) (lines []string) {
			r := runAll(t, m, observations...)
			r.decisions = slices.DeleteFunc(r.decisions, func(d processor.Decision) bool { return !d.Time.Before(epoch.Add(cut * time.Minute)) })
			return r.published()
		}
		m.All = true
		changed := traffic(m)
		for i := range changed {
			if changed[i].Time >= at("", cut, 0).Time {
				changed[i].Value = 1e6 * float64(i%7)
			}
		}
		equal(t, "earlier decisions", before(changed), before(traffic(m)))
	})
}

func TestAChangedSettingKeepsTheStateOrIsNamed(t *testing.T) {
	for key, change := range map[string]func(*processor.Monitor){
		"":                func(m *processor.Monitor) { m.Change.Procedure, m.Change.Alpha, m.Anomaly = "holm", 0.01, nil },
		"tick":            func(m *processor.Monitor) { m.Tick = time.Hour },
		"change.detector": func(m *processor.Monitor) { m.Change.Detector = "conformal" },
	} {
		m := monitorOf("e-value")
		m.Anomaly = processor.NewAnomaly()
		m.Anomaly.Score, m.All = "p-value", true
		p := newPipeline(t, m, 1)
		p.observe(at("a", 0, 1), at("a", 1, 1), at("a", 2, 1), at("a", 3, 1))
		change(&p.monitor)
		err := p.restore(p.save())
		shape, ok := errors.AsType[*processor.ShapeError](err)
		if key != "" {
			if !ok || shape.Key != key {
				t.Errorf("a new %s gave %v", key, err)
			}
			continue
		}
		must(t, err)
		p.observe(at("a", 4, 1))
		if last := p.decisions[len(p.decisions)-1]; last.Method != "e-d-holm" || *last.LogEvidence < 1.09 { // ln 3
			t.Errorf("after a new procedure: %s", p.published()[len(p.decisions)-1])
		}
	}
}

func TestASummaryNeverOutgrowsAMessage(t *testing.T) {
	const streams = 20_000
	p := newPipeline(t, monitorOf("e-value"), 1)
	for tick := range 3 {
		var b processor.Batch
		for i := range streams {
			b.Add(at(fmt.Sprintf("%0100d", i), float64(tick), 1e9))
		}
		p.workers[0].Observe(&b)
	}
	for _, data := range p.sent {
		if len(data) > processor.MaxSummaryBytes {
			t.Fatalf("a summary of %d bytes", len(data))
		}
	}
	if len(p.decisions) != streams || p.decisions[0].Flagged != streams {
		t.Errorf("%d decisions", len(p.decisions))
	}
}

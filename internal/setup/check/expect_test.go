package check

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// healthy gives each stream a uniform value in each minute.
func healthy(streams, ticks int, observe func(*processor.Batch)) (nameBytes int) {
	random := rand.New(rand.NewPCG(1, 1))
	for tick := range ticks {
		var batch processor.Batch
		nameBytes = 0
		for stream := range streams {
			name := fmt.Appendf(nil, "host-%d/cpu", stream)
			nameBytes += len(name)
			batch.Add(processor.Observation{Stream: name, Time: int64(time.Duration(29e6+tick) * time.Minute), Value: random.Float64()})
		}
		observe(&batch)
	}
	return nameBytes
}

func TestTheStatedAnomalyRateIsNearTheEngines(t *testing.T) {
	const streams, ticks = 100, 3000
	for _, rule := range []string{"lord", "saffron", "addis"} {
		m := processor.NewMonitor("m", time.Minute)
		m.Anomaly = processor.NewAnomaly()
		m.Anomaly.Rule, m.Anomaly.Score = rule, "p-value"
		flagged := 0.0
		engine, err := processor.NewEngine(m, processor.EngineOptions{Emit: func(processor.Decision) { flagged++ }})
		if err != nil {
			t.Fatal(err)
		}
		healthy(streams, ticks, func(b *processor.Batch) { engine.Observe(0, b) })
		// It is a floor: a young stream, and one that has just been flagged, have more to spend.
		if floor := anomalyFloor(m.Anomaly) * streams * ticks; flagged < floor-3*math.Sqrt(floor) || flagged > 1.5*floor {
			t.Errorf("%s: the engine flags %v healthy points, and check says at least %.0f", rule, flagged, floor)
		}
	}
}

func heapInUse() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // which empties the pools that other tests have filled
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestTheStatedSizeIsNearTheMemoryAndCoversACheckpoint(t *testing.T) {
	const streams = 2000
	m := processor.NewMonitor("m", time.Minute)
	outline, err := m.Outline()
	if err != nil {
		t.Fatal(err)
	}
	worker, err := processor.NewWorker(m, processor.WorkerOptions{Emit: func(*processor.Summary) {}, Reject: func(processor.Rejection) {}})
	if err != nil {
		t.Fatal(err)
	}
	before := heapInUse()
	stated := stateBytes(outline, &sample.Survey{Streams: streams, NameBytes: healthy(streams, 10, worker.Observe)})
	if held := heapInUse() - before; held > stated*3/2 || stated > held*3/2 {
		t.Errorf("the streams take %d bytes of memory, and check says %d", held, stated)
	}
	var saved bytes.Buffer
	if err := worker.Save(&saved); err != nil || saved.Len() > stated {
		t.Errorf("a checkpoint has %d bytes, and check says %d; error %v", saved.Len(), stated, err)
	}
}

func TestEachGuaranteeIsStatedAsItself(t *testing.T) {
	for want, set := range map[string]func(*processor.Change){
		"in the whole fleet takes 1d or more on average":          func(*processor.Change) {},
		"in each of the 50 streams on its own takes 1d":           func(c *processor.Change) { c.Procedure = "none" },
		"ever having a false alert in the whole fleet is at most": func(c *processor.Change) { c.Detector, c.Guarantee, c.Alpha = "gaussian", "lifetime", 0.05 },
		"at any one given tick is at most 0.05":                   func(c *processor.Change) { c.Detector, c.Guarantee, c.Alpha = "gaussian", "fixed-time", 0.05 },
		"your own calibration":                                    func(c *processor.Change) { c.Threshold = 100 },
		"That assumes that a healthy stream's values are exch":    func(c *processor.Change) { c.Detector = "conformal" },
	} {
		m := processor.NewMonitor("m", time.Minute)
		m.Change = processor.NewChange()
		set(m.Change)
		outline, err := m.Outline()
		if err != nil {
			t.Fatal(err)
		}
		if got := falseAlerts(outline, 50, 1); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
}

func TestFalseAlertsAddUpOverFamilies(t *testing.T) {
	for want, set := range map[string]func(*processor.Monitor){
		"in each of the 10 families takes 1d or more on average. They add up: in all, expect up to about 10 false alerts a day.": func(*processor.Monitor) {},
		"in all, expect up to about one false alert in 3d.":                                                                      func(m *processor.Monitor) { m.Change.Patience = 30 * 24 * time.Hour },
		"in all, expect up to about 50 false alerts a day.":                                                                      func(m *processor.Monitor) { m.Change.Procedure = "none" },
		"in all, at most 0.5 of them ever have one": func(m *processor.Monitor) {
			m.Change.Detector, m.Change.Guarantee, m.Change.Alpha = "gaussian", "lifetime", 0.05
		},
		"those of the 10 add up": func(m *processor.Monitor) { m.Change.Threshold = 100 },
		"pages are rationed to about one in 1d. That assumes that the monitor's days are alike.": func(m *processor.Monitor) { m.Incidents = processor.NewIncidents() },
	} {
		m := processor.NewMonitor("m", time.Minute)
		m.Change = processor.NewChange()
		set(&m)
		outline, err := m.Outline()
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(falseAlerts(outline, 50, 10), "\n"); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
}

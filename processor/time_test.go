package processor_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// echo returns a monitor that reports every value and raises nothing.
func echo() processor.Monitor {
	m := monitorOf("gaussian")
	m.Change.SD, m.All = new(1e9), true
	return m
}

func TestReduce(t *testing.T) {
	for reduce, want := range map[string]string{"mean": "0:4", "sum": "0:12", "min": "0:1", "max": "0:8", "last": "0:3", "count": "0:3"} {
		m := echo()
		m.Reduce = reduce
		equal(t, reduce, runAll(t, m, at("a", 0.1, 8), at("a", 0.9, 3), at("a", 0.5, 1)).values("a"), []string{want})
	}
}

func TestASumDoesNotDependOnTheOrderOfItsValues(t *testing.T) {
	m := echo()
	m.Reduce = "sum"
	a, b, c := at("a", 0, 0.1), at("a", 0, 0.2), at("a", 0, 0.3)
	equal(t, "sums", runAll(t, m, a, b, c).values("a"), runAll(t, m, c, b, a).values("a"))
}

func TestMissingValues(t *testing.T) {
	observations := []processor.Observation{at("a", 0, 5), at("a", 3, 7), at("a", 4, 8)}
	m := echo()
	equal(t, "skipped", runAll(t, m, observations...).values("a"), []string{"0:5", "3:7", "4:8"})
	m.Missing = "zero"
	equal(t, "zero", runAll(t, m, observations...).values("a"), []string{"0:5", "1:0", "2:0", "3:7", "4:8"})
}

func TestACounterGivesItsIncreaseAndSurvivesAReset(t *testing.T) {
	m := echo()
	m.Counter = true
	r := runAll(t, m, at("a", 0, 100), at("a", 1, 105), at("a", 1.5, 110), at("a", 3, 150), at("a", 4, 2), at("a", 5, 9))
	equal(t, "increases", r.values("a"), []string{"1:10", "3:20", "4:20", "5:7"}) // the reset's tick repeats the last test
}

func TestACounterThatRisesSteadilyShowsNoRoundingError(t *testing.T) {
	m := echo()
	m.Counter = true
	var readings []processor.Observation
	for tick := range 50 {
		readings = append(readings, at("a", float64(tick), 1e9+0.1*float64(tick)))
	}
	increases := map[float64]bool{}
	for _, d := range runAll(t, m, readings...).decisions {
		if d.Value != nil {
			increases[*d.Value] = true
		}
	}
	if len(increases) != 1 {
		t.Errorf("got the increases %v", increases)
	}
}

func TestATickWaitsForItsGrace(t *testing.T) {
	r := runAll(t, echo(), at("a", 0, 1), at("a", 1, 1), at("a", 1.9, 1), at("b", 0.5, 2), at("a", 2, 1), at("b", 2, 1), at("b", 0.6, 4), at("b", 1, 8))
	equal(t, "rejected", r.rejected, []string{"late b 0.6"})
	equal(t, "values", r.values("b")[:2], []string{"0:2", "1:8"})
}

func TestAGapOfYearsCostsOneSummary(t *testing.T) {
	m := echo()
	m.Tick, m.Grace, m.ForgetAfter = time.Second, time.Second, 1e5*time.Hour
	p := newPipeline(t, m, 1)
	p.observe(at("a", 0, 1), at("a", 1e6, 1), at("a", 2e6, 1), at("a", 3e6, 1))
	equal(t, "values", p.values("a"), []string{"0:1", "1e+06:1"})
	if len(p.sent) > 6 {
		t.Errorf("%d summaries", len(p.sent))
	}
}

func TestBadValuesAndTooManyStreamsAreRejected(t *testing.T) {
	m := processor.NewMonitor("test", time.Minute)
	m.Anomaly, m.MaxStreams = processor.NewAnomaly(), 2
	m.Anomaly.Score = "p-value"
	r := runAll(t, m, at("a", 0, 1.5), at("a", 0, math.NaN()), at("", 0, 0.5), at("a", 0, 0.5), at("b", 0, 1e-9), at("c", 0, 0.5))
	equal(t, "rejected", r.rejected, []string{"bad_value a 0", "bad_value a 0", "bad_value  0", "too_many_streams c 0"})
	equal(t, "decisions", r.brief(), []string{"0 anomaly b raised"})
}

func TestStreamsThatComeAndGoReuseTheirRoom(t *testing.T) {
	m := echo()
	m.MaxStreams, m.ForgetAfter, m.All = 700, 3*time.Minute, false
	p := newPipeline(t, m, 1)
	for tick := range 200 {
		for i := range 100 {
			p.observe(at(fmt.Sprint("job-", tick/2, "-", i), float64(tick), 1))
		}
	}
	if h := p.aggregator.Health(); len(p.rejected) > 0 || h.Streams != 200 || len(p.save()[1]) > 150_000 {
		t.Errorf("%d rejected, %d streams, a checkpoint of %d bytes", len(p.rejected), h.Streams, len(p.save()[1]))
	}
}

func TestAnIdlePartitionStopsHoldingTheOthersBack(t *testing.T) {
	p := newPipeline(t, monitorOf("e-value"), 2)
	busy, quiet, wall := p.workers[0], p.workers[1], epoch.AddDate(0, 1, 0)
	for tick := range 10 {
		busy.Observe(batchOf(at("a", float64(tick), 1)))
	}
	quiet.Observe(batchOf(at("b", 0, 1), at("b", 1, 1)))
	if h := p.aggregator.Health(); h.WaitingFor != 1 || !h.Decided.Before(epoch) {
		t.Fatalf("before it is idle: %+v", h)
	}
	if !quiet.Idle(wall, time.Minute) || quiet.Idle(wall, time.Minute) {
		t.Error("the first call must close its ticks, and the second change nothing")
	}
	if h := p.aggregator.Health(); h.WaitingFor != -1 || !h.Decided.Equal(epoch.Add(7*time.Minute)) {
		t.Fatalf("while it is idle: %+v", h)
	}

	// It wakes behind the aggregator, and is waited for again.
	for tick := 2; tick <= 10; tick++ {
		busy.Observe(batchOf(at("a", float64(tick+8), 1)))
		quiet.Observe(batchOf(at("b", float64(tick), 10)))
	}
	equal(t, "decisions", p.brief(), []string{"8 change b raised"})
	equal(t, "rejected", p.rejected, nil)
}

func TestIdlenessLeavesTheTickUnderWayOpen(t *testing.T) {
	m := echo()
	m.Tick, m.Grace, m.Reduce = time.Hour, time.Hour, "count"
	p := newPipeline(t, m, 1)
	p.observe(at("a", 1, 1))
	p.workers[0].Idle(epoch.Add(10*time.Minute), 9*time.Minute)
	p.observe(at("a", 30, 1))
	p.workers[0].Idle(epoch.Add(122*time.Minute), 92*time.Minute)
	equal(t, "values", p.values("a"), []string{"0:2"})
}

func TestAQuietTopicRaisesSilenceAndLosesNoDelayedRecord(t *testing.T) {
	m := monitorOf("gaussian")
	m.SilenceAfter = 5 * time.Minute
	p := newPipeline(t, m, 1)
	p.observe(at("a", 0, 0), at("a", 1, 0))
	p.workers[0].Idle(epoch.Add(4*time.Minute), 3*time.Minute)
	equal(t, "decisions", p.brief(), nil)
	p.workers[0].Idle(epoch.Add(9*time.Minute), 8*time.Minute)
	p.observe(at("a", 2, 0), at("a", 3, 0), at("a", 4, 0))
	equal(t, "decisions", p.brief(), []string{"6 silence a raised", "2 silence a cleared"})
	equal(t, "rejected", p.rejected, nil)
}

func TestAnUnsetClockAloneOnItsPartitionHoldsNobodyBack(t *testing.T) {
	p := newPipeline(t, echo(), 2)
	for tick := range 10 {
		p.workers[0].Observe(batchOf(at("a", float64(tick), 1)))
		p.workers[1].Observe(batchOf(processor.Observation{Stream: []byte("unset"), Time: int64(tick) * int64(time.Minute)}))
	}
	if got := len(p.values("a")); got != 8 {
		t.Errorf("tested in %d ticks, want 8", got)
	}
}

func TestIdlenessKeepsTheGrace(t *testing.T) {
	m := echo()
	m.Tick, m.Grace = time.Hour, time.Hour
	p := newPipeline(t, m, 1)
	p.observe(at("a", 0, 1))
	p.workers[0].Idle(epoch.Add(63*time.Minute), 2*time.Minute)
	p.observe(at("b", 0, 1))
	equal(t, "rejected", p.rejected, nil)
}

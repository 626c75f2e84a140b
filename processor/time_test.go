package processor_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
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
	r := runAll(t, echo(), at("a", 0, 1), at("a", 1, 1), at("a", 1.9, 1), at("b", 0.5, 2), at("a", 2, 1), at("b", 0.6, 4), at("b", 1, 8))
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

func TestOneWrongClockHurtsNobodyElse(t *testing.T) {
	minutesTo := func(year int) float64 { return time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC).Sub(epoch).Minutes() }
	for name, offset := range map[string]float64{"1970": minutesTo(1970), "2099": minutesTo(2099), "two days ahead": 2880, "five minutes ahead": 5} {
		for _, from := range []int{0, 10} {
			for _, peers := range []int{1, 2, 20} {
				for _, once := range []bool{false, true} {
					t.Run(fmt.Sprintf("%s from tick %d among %d, once %v", name, from, peers, once), func(t *testing.T) {
						var observations []processor.Observation
						wrong := 0
						for tick := range 40 {
							if tick == from || tick > from && !once {
								observations, wrong = append(observations, at("wrong", float64(tick)+offset, 1)), wrong+1
							}
							for i := range peers {
								observations = append(observations, at(fmt.Sprint("peer", i), float64(tick), 1))
							}
						}
						r := runAll(t, echo(), observations...)
						if i := slices.IndexFunc(r.rejected, func(s string) bool { return !strings.Contains(s, "wrong") }); i >= 0 {
							t.Errorf("rejected: %s", r.rejected[i])
						}
						if got := len(r.values("peer0")); got < 40 {
							t.Errorf("a peer was tested in %d of 40 ticks", got)
						}
						if offset == 5 { // near enough to wait for the others
							wrong = 0
						}
						if len(r.rejected) != wrong && (offset != 2880 || len(r.rejected) < wrong-2) { // the log ends before its last are refuted
							t.Errorf("%d of its %d records were rejected", len(r.rejected), wrong)
						}
					})
				}
			}
		}
	}
}

func TestARealJumpIsFollowed(t *testing.T) {
	for _, survivors := range []int{10, 1} {
		p := newPipeline(t, echo(), 1)
		for tick := range 5 {
			for i := range 10 {
				p.observe(at(fmt.Sprint(i), float64(tick), 1))
			}
		}
		for tick := range 20 {
			for i := range survivors {
				p.observe(at(fmt.Sprint(i), float64(5000+tick), 1))
			}
		}
		if got := len(p.values("0")); got != 5+18 || len(p.rejected) > 0 {
			t.Errorf("%d survivors: tested in %d ticks, rejected %v", survivors, got, p.rejected)
		}
	}
}

func TestATimeLongAfterItsRecordWasWrittenNeedsNoVote(t *testing.T) {
	wrong := at("a", 2880, 1)
	wrong.Origin.Written = epoch.UnixNano()
	r := runAll(t, echo(), wrong, at("a", 0, 1), at("a", 1, 1))
	equal(t, "rejected", r.rejected, []string{"ahead a 2880"})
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

// rounds returns a value of each of some streams, named from the prefix, at each of the minutes.
func rounds(prefix string, streams int, minutes ...float64) (observations []processor.Observation) {
	for _, minute := range minutes {
		for i := range streams {
			observations = append(observations, at(fmt.Sprint(prefix, i), minute, 1))
		}
	}
	return observations
}

func TestAFastDeviceGainsNothingFromTheFleetsGaps(t *testing.T) {
	var observations []processor.Observation
	for tick := range 100 {
		minute := float64(tick)
		if tick == 30 {
			minute += 1.0 / 60
		}
		if tick < 50 || tick > 52 {
			observations = slices.Concat(observations, rounds("fast", 1, minute+7), rounds("peer", 10, minute))
		}
	}
	equal(t, "rejected", runAll(t, monitorOf("gaussian"), observations...).rejected, nil)
}

func TestAMinorityCannotWinByFlooding(t *testing.T) {
	e, r := newEngine(t, monitorOf("gaussian"), processor.EngineOptions{})
	e.Observe(0, batchOf(rounds("peer", 5, 0, 1, 2)...))
	e.Observe(0, batchOf(slices.Repeat(rounds("flood", 1, 50), 200_000)...))
	e.Observe(0, batchOf(rounds("peer", 5, 3, 4, 5)...))
	if i := slices.IndexFunc(r.rejected, func(s string) bool { return s != "ahead flood0 50" }); i >= 0 || len(r.rejected) < 100_000 {
		t.Errorf("%d rejected; the first of a peer is number %d", len(r.rejected), i)
	}
}

func TestJitterAndStaggeringDelayLittle(t *testing.T) {
	jittery := newPipeline(t, echo(), 1)
	jittery.observe(rounds("a", 1, 0, 1.01, 2.02, 3.03)...)
	equal(t, "values", jittery.values("a0"), []string{"0:1", "1:1"})

	staggered := newPipeline(t, monitorOf("gaussian"), 1)
	for i := range 100 {
		staggered.observe(at(fmt.Sprint(i), float64(5*i), 0))
	}
	if h := staggered.aggregator.Health(); h.Streams < 90 {
		t.Errorf("%d of 100 streams are tested", h.Streams)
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

func TestNothingIsHeldForEver(t *testing.T) {
	for name, c := range map[string]struct {
		last         []float64
		silenceAfter time.Duration
		rejected     []string
	}{
		"a minority that goes on":                {last: []float64{5000, 5001}, silenceAfter: time.Hour},
		"one record":                             {last: []float64{5000}},
		"one record that would silence the rest": {last: []float64{5000}, silenceAfter: time.Hour, rejected: []string{"ahead s0 5000"}},
	} {
		m := echo()
		m.SilenceAfter = c.silenceAfter
		observations := append(rounds("s", 3, 0, 1, 2), rounds("s", 1, c.last...)...)
		p := newPipeline(t, m, 1)
		p.observe(observations...)
		p.workers[0].Idle(epoch.AddDate(0, 1, 0), 10*time.Minute)
		for _, r := range []*record{&p.record, runAll(t, m, observations...)} {
			equal(t, name+": rejected", r.rejected, c.rejected)
			if used := slices.Contains(r.values("s0"), "5000:1"); used != (c.rejected == nil) {
				t.Errorf("%s: used: %v", name, used)
			}
		}
	}
}

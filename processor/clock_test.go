package processor_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// rounds returns a value of each of some streams, named from the prefix, at each of the minutes.
func rounds(prefix string, streams int, minutes ...float64) (observations []processor.Observation) {
	for _, minute := range minutes {
		for i := range streams {
			observations = append(observations, at(fmt.Sprint(prefix, i), minute, 1))
		}
	}
	return observations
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

func TestATimeLongAfterItsRecordWasWrittenNeedsNoVote(t *testing.T) {
	wrong := at("a", 2880, 1)
	wrong.Origin.Written = epoch.UnixNano()
	r := runAll(t, echo(), wrong, at("a", 0, 1), at("a", 1, 1))
	equal(t, "rejected", r.rejected, []string{"ahead a 2880"})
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

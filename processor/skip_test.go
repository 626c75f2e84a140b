package processor_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// ignoring returns the monitor with a period for each pair of minutes.
func ignoring(m processor.Monitor, minutes ...float64) processor.Monitor {
	var periods []processor.Period
	for pair := range slices.Chunk(minutes, 2) {
		periods = append(periods, processor.Period{From: time.Unix(0, at("", pair[0], 0).Time), To: time.Unix(0, at("", pair[1], 0).Time)})
	}
	m.Ignore = &periods
	return m
}

// steadily returns a stream's value at each minute in [from, to).
func steadily(stream string, from, to int, value float64) (observations []processor.Observation) {
	for minute := from; minute < to; minute++ {
		observations = append(observations, at(stream, float64(minute), value))
	}
	return observations
}

func inOrder(streams ...[]processor.Observation) []processor.Observation {
	all := slices.Concat(streams...)
	slices.SortStableFunc(all, func(a, b processor.Observation) int { return int(a.Time - b.Time) })
	return all
}

func TestIgnoredValuesAreNeitherJudgedNorLearnedFrom(t *testing.T) {
	forEveryMethod(t, func(t *testing.T, m processor.Monitor, _ []string) {
		const from, to = 100, 130
		m = ignoring(m, from+0.5, to-0.5)
		m.All = true
		wild := traffic(m)
		for i, o := range wild {
			var p point.Point
			keepsReading := m.Counter || p.Parse(o.Point) && (p.Kind == point.Counter || p.Kind == point.Gauge)
			if o.Time >= at("", from, 0).Time && o.Time < at("", to, 0).Time && !keepsReading {
				wild[i].Value = 1e6 * float64(i%7)
			}
		}
		r := runAll(t, m, wild...)
		equal(t, "decisions", r.published(), runAll(t, m, traffic(m)...).published())
		decided := map[int]bool{}
		for _, d := range r.decisions {
			minute := int(d.Time.Sub(epoch).Minutes())
			decided[minute] = true
			if minute >= from && minute < to {
				t.Fatalf("decided at minute %d: %+v", minute, d)
			}
		}
		if m.Outbreak == nil && (!decided[from-1] || !decided[to]) {
			t.Error("a tick beside the period was not judged")
		}
	})
}

func TestAnOpenAlertOutlastsAnIgnoredPeriod(t *testing.T) {
	m := ignoring(monitorOf("e-value"), 4, 30)
	m.ForgetAfter = 10 * time.Minute
	r := runAll(t, m, inOrder(steadily("a", 0, 3, 1e6), steadily("a", 3, 40, 0))...)
	equal(t, "decisions", r.brief(), []string{"0 change a raised", "32 change a cleared"})
}

func TestIgnoredTimeCountsTowardsNeitherSilenceNorForgetting(t *testing.T) {
	for _, missing := range []string{"skip", "zero"} {
		m := ignoring(monitorOf("gaussian"), 5, 50)
		m.SilenceAfter, m.ForgetAfter, m.Missing = 4*time.Minute, 10*time.Minute, missing
		r := runAll(t, m, inOrder(
			steadily("steady", 0, 70, 0),
			steadily("paused", 0, 5, 0), steadily("paused", 50, 70, 0),
			steadily("before", 0, 3, 0),
			steadily("within", 0, 20, 0),
			steadily("only within", 10, 20, 0),
			steadily("back", 0, 1, 0), steadily("back", 20, 70, 0),
		)...)
		equal(t, "decisions with missing "+missing, r.brief(), []string{
			"4 silence back raised", "50 silence back cleared", "51 silence before raised", "53 silence within raised",
			"57 silence before cleared", "59 silence within cleared",
		})
		if since := r.decisions[1].Since; !since.Equal(epoch.Add(time.Minute)) {
			t.Errorf("the silence is cleared as one since %v", since)
		}
	}
}

func TestTheWallClockRaisesNoSilenceForIgnoredTime(t *testing.T) {
	m := ignoring(monitorOf("gaussian"), 5, 50)
	m.SilenceAfter = 4 * time.Minute
	p := newPipeline(t, m, 1)
	p.observe(steadily("a", 0, 3, 0)...)
	idleUntil := func(minute time.Duration) { p.workers[0].Idle(epoch.Add(minute*time.Minute), (minute-3)*time.Minute) }
	idleUntil(30)
	idleUntil(52)
	equal(t, "decisions before it is due", p.brief(), nil)
	idleUntil(60)
	equal(t, "decisions", p.brief(), []string{"51 silence a raised"})
}

func TestACounterKeepsItsReadingThroughAnIgnoredPeriod(t *testing.T) {
	m := ignoring(monitorOf("gaussian"), 2, 4)
	m.Counter, m.All = true, true
	r := runAll(t, m, at("a", 0, 10), at("a", 1, 11), at("a", 2, 500), at("a", 3, 900), at("a", 4, 902), at("a", 5, 905))
	equal(t, "increases", r.values("a"), []string{"1:1", "4:2", "5:3"})
}

func TestAChartShowsNoIgnoredTick(t *testing.T) {
	for _, missing := range []string{"skip", "zero"} {
		m := ignoring(monitorOf("gaussian"), 20, 24)
		m.Missing = missing
		r := runAll(t, m, inOrder(steadily("a", 0, 22, 0), steadily("a", 24, 25, 50))...)
		var minutes []string
		for _, p := range r.decisions[0].History {
			minutes = append(minutes, fmt.Sprint(p.Time.Sub(epoch).Minutes()))
		}
		equal(t, "minutes with missing "+missing, minutes, []string{"17", "18", "19", "24"})
	}
}

func TestAPeriodCanBeAddedAndRemovedWithTheStateKept(t *testing.T) {
	m := monitorOf("gaussian")
	m.SilenceAfter = 4 * time.Minute
	for want, c := range map[string][2]processor.Monitor{
		"51 silence a raised": {m, ignoring(m, 5, 50)},
		"6 silence a raised":  {ignoring(m, 5, 50), m},
	} {
		p := newPipeline(t, c[0], 1)
		p.observe(inOrder(steadily("a", 0, 3, 0), steadily("b", 0, 5, 0))...)
		p.monitor = c[1]
		must(t, p.restore(p.save()))
		p.observe(steadily("b", 5, 60, 0)...)
		equal(t, "decisions", p.brief(), []string{want})
	}
}

func TestAPeriodMayReachBeyondEveryEventTime(t *testing.T) {
	m := monitorOf("gaussian")
	m.SilenceAfter, m.All = 2*time.Minute, true
	m.Ignore = &[]processor.Period{{To: epoch.Add(time.Minute)}, {From: epoch.Add(2 * time.Minute), To: epoch.AddDate(8000, 0, 0)}}
	p := newPipeline(t, m, 1)
	p.observe(steadily("a", 0, 10, 0)...)
	must(t, p.restore(p.save()))
	equal(t, "decisions", p.brief(), []string{"1 change a normal"})
}

func TestAPeriodMustEndAfterItBegins(t *testing.T) {
	if err := ignoring(monitorOf("auto"), 1, 2, 5, 5).Validate(); err == nil || !strings.HasPrefix(err.Error(), "ignore[1].to must be later") {
		t.Errorf("got %v", err)
	}
}

// Ticks without values are tested only where a stream is due, so each partition must find the same ones.
func TestSparseStreamsAreDecidedAlikeAroundIgnoredPeriods(t *testing.T) {
	m := ignoring(monitorOf("gaussian"), 30, 45, 80, 83, 120, 160)
	m.SilenceAfter, m.ForgetAfter, m.All = 12*time.Minute, 25*time.Minute, true
	m.Grace = 30 * time.Minute
	random := rand.New(rand.NewPCG(8, 8))
	var observations []processor.Observation
	logs := make([][]processor.Observation, 3)
	for minute := 0; minute < 200; minute += 1 + random.IntN(5) {
		o := at(fmt.Sprint("s", random.IntN(9)), float64(minute), random.NormFloat64())
		observations = append(observations, o)
		logs[partitionOf(o, len(logs))] = append(logs[partitionOf(o, len(logs))], o)
	}
	e, r := newEngine(t, m, processor.EngineOptions{Partitions: len(logs)})
	feed(e, logs, random)
	whole := runAll(t, m, observations...)
	// A worker repeats an open silence only in the ticks that it visits.
	repeated := func(d processor.Decision) bool {
		return d.Kind == processor.KindSilence && d.Status == processor.Active
	}
	r.decisions = slices.DeleteFunc(r.decisions, repeated)
	whole.decisions = slices.DeleteFunc(whole.decisions, repeated)
	equal(t, "decisions", r.published(), whole.published())
}

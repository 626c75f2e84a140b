package processor_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Some state, such as a weekly cycle, takes weeks to fill and a week to be used again. So a release ran
// every method for three weeks, saved, and wrote down what it decided in the next eight days.
//
// The tests use only the exported API, so they can be copied into the release to make its fixture.

var newWeeks = flag.String("new-weeks", "", "write a fixture of three weeks to this file in testdata, which must not exist")

const (
	weeksTick   = 10 * time.Minute
	ticksADay   = int(24 * time.Hour / weeksTick)
	weeksSaved  = 21 * ticksADay
	weeksEnd    = 29 * ticksADay
	sampleEvery = 53 // ticks; a prime, so that the samples move through the day
)

// weeks is what a release did with one monitor.
type weeks struct {
	Monitor     processor.Monitor
	Checkpoints [][]byte // the aggregator's, and then each of two workers'
	Health      processor.Health
	Decisions   []json.RawMessage // after the checkpoints
}

func weeksMonitors() map[string]processor.Monitor {
	monitors := everyMethod()
	additive := monitorOf("symmetry")
	additive.Change.Form = "additive"
	monitors["additive symmetry"] = additive
	cusum := monitorOf("gaussian")
	cusum.Change.Statistic, cusum.Baseline = "cusum", "learned"
	monitors["cusum on a baseline"] = cusum
	monitors["lord"].Anomaly.Lag = 3
	for name, m := range monitors {
		m.Tick, m.Grace = weeksTick, weeksTick
		m.SilenceAfter, m.ForgetAfter = time.Hour, 0
		if m.Change != nil {
			m.Change.Patience *= 10
		}
		monitors[name] = m
	}
	return monitors
}

// weeksTraffic returns one tick of streams with a daily cycle, a weekly one, a nightly job and none. Some
// have changed, and one has fallen silent, shortly before the checkpoint. All recover after it.
func weeksTraffic(m processor.Monitor, tick int) (observations []processor.Observation) {
	random := rand.New(rand.NewPCG(uint64(tick), 21))
	ofDay, weekday := tick%ticksADay, tick/ticksADay%7
	daily := math.Sin(2 * math.Pi * float64(ofDay) / float64(ticksADay))
	troubled := func(before, after int) bool { return tick >= weeksSaved-before && tick < weeksSaved+after }
	for i := range 10 {
		o := at(fmt.Sprint("s", i), float64(tick)*weeksTick.Minutes(), random.NormFloat64())
		o.Paired = random.NormFloat64()
		switch {
		case i == 0:
			o.Value += 6 * daily
		case i == 1 && weekday < 5:
			o.Value += 4 + 2*daily
		case i == 2 && ofDay == 18:
			o.Value += 25
		case i == 3 && troubled(20, 30):
			continue
		case i == 4 && troubled(150, 40):
			o.Value += 2
			o.Paired = o.Value
		case i == 5 && troubled(8, 20), i == 6 && tick%1000 > 990:
			o.Value += 12
		}
		if m.Counter {
			o.Value = 40*float64(tick) + o.Value
		}
		o.Value, o.Paired = math.Round(100*o.Value)/100, math.Round(100*o.Paired)/100
		observations = append(observations, suited(o, m))
	}
	return observations
}

// goOn restores the checkpoints, and returns every later test.
func (w *weeks) goOn(t *testing.T) (restored processor.Health, later []processor.Decision) {
	m := w.Monitor
	m.All = true
	p := newPipeline(t, m, 2)
	must(t, p.restore(w.Checkpoints))
	restored = p.aggregator.Health()
	for tick := weeksSaved; tick < weeksEnd; tick++ {
		p.observe(weeksTraffic(m, tick)...)
	}
	return restored, p.decisions
}

// sampled returns each raising and clearing, and every test at some ticks.
func sampled(decisions []processor.Decision) []string {
	var kept record
	for _, d := range decisions {
		tick := int(d.Time.Sub(epoch) / weeksTick)
		if tick <= weeksSaved || tick%sampleEvery == 0 || d.Status == processor.Raised || d.Status == processor.Cleared {
			kept.emit(d)
		}
	}
	return kept.published()
}

func runWeeks(t *testing.T) map[string]weeks {
	fixture := map[string]weeks{}
	for name, m := range weeksMonitors() {
		p := newPipeline(t, m, 2)
		for tick := range weeksSaved {
			p.observe(weeksTraffic(m, tick)...)
		}
		w := weeks{Monitor: m, Checkpoints: p.save(), Health: p.aggregator.Health()}
		_, later := w.goOn(t)
		for _, d := range sampled(later) {
			w.Decisions = append(w.Decisions, json.RawMessage(d))
		}
		fixture[name] = w
	}
	return fixture
}

func TestWhatAReleaseLearnedInThreeWeeksGoesOn(t *testing.T) {
	if *newWeeks != "" {
		writeFixture(t, *newWeeks, runWeeks(t))
	}
	forEachStored(t, "weeks-*.json.gz", func(t *testing.T, _ string, old weeks) {
		health, later := old.goOn(t)
		if health.Open == 0 || health.Open != old.Health.Open || health.Learning != old.Health.Learning || health.Ticks != old.Health.Ticks {
			t.Errorf("health %+v, want %+v", health, old.Health)
		}
		if byFirstAuto(t) {
			wantTheTroublesRaised(t, later)
			return
		}
		decisions := sampled(later)
		for i := range min(len(decisions), len(old.Decisions)) {
			if !keepsFields(t, []byte(decisions[i]), old.Decisions[i]) {
				t.Fatalf("decision %d is\n%s\nwant\n%s", i, decisions[i], old.Decisions[i])
			}
		}
		if len(decisions) != len(old.Decisions) {
			t.Errorf("%d decisions, want %d", len(decisions), len(old.Decisions))
		}
	})
}

// byFirstAuto reports whether the test's fixture holds version 1 of auto's state. That auto judged otherwise, so
// its decisions are no guide to today's.
func byFirstAuto(t *testing.T) bool {
	return strings.HasSuffix(t.Name(), "/weeks-52bc500.json.gz/auto") || strings.HasSuffix(t.Name(), "/format-1.json.gz/auto")
}

// wantTheTroublesRaised wants the alert that was open at the checkpoint to last as long as its trouble, later
// troubles raised, and the cycles and the job that had been learned left alone.
func wantTheTroublesRaised(t *testing.T, later []processor.Decision) {
	ticks := map[string][]int{}
	for _, d := range later {
		if d.Kind == processor.KindChange && d.Learning {
			t.Fatalf("%s is learning again", d.Stream)
		}
		if d.Kind == processor.KindChange {
			key := d.Stream + " " + string(d.Status)
			ticks[key] = append(ticks[key], int(d.Time.Sub(epoch)/weeksTick))
		}
	}
	if cleared := ticks["s5 cleared"]; len(cleared) == 0 || cleared[0] < weeksSaved+20 || cleared[0] > weeksSaved+35 {
		t.Errorf("s5 recovered at %d, and was cleared at %v", weeksSaved+20, cleared)
	}
	if !slices.ContainsFunc(ticks["s6 raised"], func(tick int) bool { return tick%1000 > 990 }) {
		t.Errorf("s6 was raised at %v", ticks["s6 raised"])
	}
	if usual := slices.Concat(ticks["s0 raised"], ticks["s1 raised"], ticks["s2 raised"]); len(usual) > 0 {
		t.Errorf("what had been learned was raised at %v", usual)
	}
}

// keepsFields reports whether a decision has each field of an older one. Numbers may differ in their last digits,
// since release 52bc500 took its logarithms and exponentials from package math.
func keepsFields(t *testing.T, decision, older []byte) bool {
	var got, want map[string]any
	must(t, json.Unmarshal(decision, &got))
	must(t, json.Unmarshal(older, &want))
	for key := range want {
		x, gotNumber := got[key].(float64)
		y, wantNumber := want[key].(float64)
		near := gotNumber && wantNumber && math.Abs(x-y) <= 1e-9*max(1, math.Abs(y))
		if !near && got[key] != want[key] {
			return false
		}
	}
	return true
}

package streams

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func valuesOf(points []processor.Point) (values []float64) {
	for _, p := range points {
		values = append(values, p.Value)
	}
	return values
}

func TestRecentRunsToTheLastClosedTickAndShowsNumbersAsTheyWereWritten(t *testing.T) {
	for _, detector := range []string{"auto", "gaussian", "conformal"} {
		f, want := newFleet(t, monitorOf(detector, time.Minute), 1), []float64{0.1, 0.3, 1e-7, 42, 123456789}
		for tick, value := range want {
			f.observe("a/cpu", tick, value)
		}
		f.save()
		if got := valuesOf(f.read(idOf("a", "cpu")).Recent); !slices.Equal(got, want[:4]) {
			t.Errorf("%s: with the last tick open: %v", detector, got)
		}
		f.pause()
		f.save()
		streams, err := f.Recent(t.Context(), []ID{idOf("b", "cpu"), idOf("a", "cpu")})
		must(t, err)
		got := streams[1].Recent
		if streams[0] != nil || !slices.Equal(valuesOf(got), want) || !last(got).Time.Equal(f.timeOf(4)) {
			t.Errorf("%s: after a pause: %v and %v", detector, streams[0], got)
		}
	}
}

func TestRecentHasTheZerosThatWereFilledIn(t *testing.T) {
	for _, ignoredFrom := range []int{100, 6} {
		m := monitorOf("gaussian", time.Minute)
		m.Missing = "zero"
		m.Ignore = &[]processor.Period{{From: epoch.Add(time.Duration(ignoredFrom) * time.Minute), To: epoch.Add(3 * time.Hour)}}
		f := newFleet(t, m, 1)
		for tick := range 9 {
			f.observe("steady/n", tick, 1)
			if tick < 3 {
				f.observe("stops/n", tick, 2)
			}
		}
		f.save()
		got, want := f.read(idOf("stops", "n")).Recent, []float64{2, 2, 2, 0, 0, 0, 0, 0}[:min(8, ignoredFrom)]
		if !slices.Equal(valuesOf(got), want) || !got[0].Time.Equal(epoch) {
			t.Errorf("ignored from %d: %v", ignoredFrom, got)
		}
	}
}

func TestAStreamIsAsItsDecisionsSay(t *testing.T) {
	for _, detector := range []string{"auto", "gaussian", "conformal", "symmetry"} {
		m := monitorOf(detector, time.Minute)
		m.All = true
		if detector == "conformal" {
			m.Baseline = "learned"
		}
		f, random := newFleet(t, m, 1), rand.New(rand.NewPCG(1, 2))
		for tick := range 400 {
			f.observe("a/cpu", tick, random.NormFloat64()+float64(tick/380*9))
			if tick != 3 && tick != 379 && tick != 399 {
				continue
			}
			f.save()
			s, d := f.read(idOf("a", "cpu")), last(f.decisions)
			got := last(s.Recent)
			sameExpected := d.Expected == nil && math.IsNaN(got.Expected) || d.Expected != nil && *d.Expected == got.Expected
			if !got.Time.Equal(d.Time) || got.Value != *d.Value || s.Learning != d.Learning || !sameExpected {
				t.Errorf("%s at %d: %+v; the decision is %+v", detector, tick, got, d)
			}
			if tick > 3 && got.LogEvidence != *d.LogEvidence {
				t.Errorf("%s at %d: the evidence is %v, and the decision's %v", detector, tick, got.LogEvidence, *d.LogEvidence)
			}
		}
	}
}

func TestPeaksAreTheHighestEvidenceOfEachStretchForADay(t *testing.T) {
	m := monitorOf("auto", 5*time.Minute)
	m.All = true
	f, random := newFleet(t, m, 1), rand.New(rand.NewPCG(3, 4))
	const ticks = 3*288 + 7
	for tick := range ticks {
		value := 50 + random.NormFloat64()
		if tick == ticks-40 {
			value += 4.5
		}
		f.observe("a/cpu", tick, value)
	}
	f.save()
	highest := map[time.Time]processor.Decision{}
	for _, d := range f.decisions {
		stretch := d.Time.Truncate(3 * time.Hour)
		if best, ok := highest[stretch]; d.LogEvidence != nil && (!ok || *d.LogEvidence > *best.LogEvidence) {
			highest[stretch] = d
		}
	}
	peaks := f.read(idOf("a", "cpu")).Peaks
	if len(peaks) != 9 || peaks[0].Time.Truncate(3*time.Hour).After(f.timeOf(ticks-288)) {
		t.Fatalf("the peaks do not cover a day: %v", peaks)
	}
	for _, p := range peaks {
		if want := highest[p.Time.Truncate(3*time.Hour)]; !p.Time.Equal(want.Time) || math.Abs(p.LogEvidence-*want.LogEvidence) > 1e-6 {
			t.Errorf("the peak %v, where the decisions have %v at %v", p, *want.LogEvidence, want.Time)
		}
	}
	if !slices.ContainsFunc(peaks, func(p processor.Point) bool { return p.Time.Equal(f.timeOf(ticks-40)) && p.LogEvidence > 2 }) {
		t.Errorf("the spike is not among %v", peaks)
	}
}

func TestADetectorWithNoMemoryHasPeaksFromItsRecentTicks(t *testing.T) {
	f := newFleet(t, monitorOf("gaussian", time.Minute), 1)
	for tick, value := range []float64{0, 0, 4, 0, 0, 0, 0} {
		f.observe("a/cpu", tick, value)
	}
	f.save()
	s := f.read(idOf("a", "cpu"))
	if len(s.Past) > 0 || len(s.Peaks) != 1 || !s.Peaks[0].Time.Equal(f.timeOf(2)) || math.Abs(s.Peaks[0].LogEvidence-s.Recent[2].LogEvidence) > 1e-6 {
		t.Errorf("%+v", s)
	}
}

func TestTheThresholdIsThatOfALoneAlert(t *testing.T) {
	for _, procedure := range []string{"bh", "bonferroni", "holm", "none"} {
		for _, per := range [][]string{nil, {"metric"}} {
			for _, guarantee := range []string{"patience", "fixed-time", "lifetime"} {
				m := monitorOf("gaussian", time.Minute)
				m.ForgetAfter = 3 * time.Minute
				m.Change.Procedure, m.Change.Per, m.Change.Guarantee = procedure, per, guarantee
				if guarantee != "patience" {
					m.Change.Alpha = 0.01
				}
				t.Run(fmt.Sprint(procedure, per, guarantee), func(t *testing.T) { testLoneAlert(t, newFleet(t, m, 3)) })
			}
		}
	}
}

// testLoneAlert has a fleet that has shrunk, so that its keys no longer tell what the procedure counts.
func testLoneAlert(t *testing.T, f *fleet) {
	id, byKeys := idOf("h0", "cpu"), math.NaN()
	for tick := 0; len(f.decisions) == 0 && tick < 30; tick++ {
		for host := range 20 - min(tick/3, 1)*6 {
			value := 0.0
			if host == 0 && tick >= 10 {
				value = 9
			}
			f.observe(fmt.Sprintf("h%d/cpu", host), tick, value)
			f.observe(fmt.Sprintf("h%d/mem", host/2), tick, 0)
		}
		if tick == 2 {
			f.saveWorkers()
			byKeys = f.read(id).LogThreshold
		}
	}
	f.save()
	s, d := f.read(id), f.decisions[0]
	if want := 30 - 10*len(f.monitor.Change.Per); len(f.decisions) != 1 || s.LogThreshold != *d.LogThreshold || s.Family != want {
		t.Errorf("the threshold is %v among %d; the alert's is %v among %d", s.LogThreshold, s.Family, *d.LogThreshold, want)
	}
	if known := f.monitor.Change.Guarantee == "patience"; known && byKeys != *d.LogThreshold || !known && !math.IsNaN(byKeys) {
		t.Errorf("with no checkpoint of the aggregator it was %v; the alert's is %v", byKeys, *d.LogThreshold)
	}
}

func TestTheSettingsAreThoseThatHoldForTheStream(t *testing.T) {
	m := monitorOf("auto", time.Minute)
	m.Change.Direction, m.Change.MinShare = "down", 0.07
	m.Change.Overrides = []processor.Override{
		{Where: processor.Where{"metric": "err*"}, Direction: "up"},
		{Where: processor.Where{"host": "b"}, Direction: "both", MinChange: new(2.5)},
	}
	f := newFleet(t, m, 1)
	want := map[[2]string][2]string{{"a", "cpu"}: {"down", "7%"}, {"b", "errors"}: {"up", "7%"}, {"b", "cpu"}: {"", "2.5"}}
	for stream := range want {
		f.observe(stream[0]+"/"+stream[1], 0, 1)
	}
	f.pause()
	f.save()
	for stream, settings := range want {
		if s := f.read(idOf(stream[0], stream[1])); [2]string{s.Direction, s.MinChange} != settings {
			t.Errorf("%v: %+v", stream, s)
		}
	}
}

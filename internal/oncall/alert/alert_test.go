package alert

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func TestWhy(t *testing.T) {
	times := func(n float64) *float64 { return new(math.Log(100 * n)) }
	for want, d := range map[string]processor.Decision{
		"It shifted up at about 11:50 UTC, and read 182.3 where 120 was expected; the evidence of a change was 4,300 times the threshold.": {
			Kind: processor.KindChange, Direction: "up", Since: noon.Add(-10 * time.Minute), Value: new(182.3), Expected: new(120.0), LogEvidence: times(4321), LogThreshold: times(1),
		},
		"It changed; the evidence of a change reached the threshold.": {
			Kind: processor.KindChange, Since: noon, Value: new(3.0), LogEvidence: times(1), LogThreshold: times(1),
		},
		"Something in the fleet changed: the evidence of its 2,000 streams together was over a million times the threshold.": {
			Kind: processor.KindGlobal, Streams: 2000, LogEvidence: new(1e308), LogThreshold: times(1),
		},
		"One point stood out, and read 9 where 2 was expected: its p-value was 1e-05, and the level 0.001.": {
			Kind: processor.KindAnomaly, Value: new(9.0), Expected: new(2.0), PValue: new(1e-5), Level: new(1e-3),
		},
		"From 11:56 UTC, some of the 355 streams ran high together, more than chance explains: its p-value was 0.002, and the level 0.05.": {
			Kind: processor.KindOutbreak, Direction: "up", Streams: 355, Since: noon.Add(-4 * time.Minute), PValue: new(0.002), Level: new(0.05),
		},
		"No value had arrived since 2026-02-28 12:00 UTC, for longer than silence_after allows.": {
			Kind: processor.KindSilence, Since: noon.Add(-24 * time.Hour),
		},
	} {
		d.Time = noon
		if got := (Alert{Decision: &d}).Why(); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestPointsJoinAClearingOnlyWhereItIsNear(t *testing.T) {
	history := func(from, to int) *processor.Decision {
		var d processor.Decision
		for n := from; n < to; n++ {
			d.History = append(d.History, processor.Point{Time: noon.Add(time.Duration(n) * time.Minute)})
		}
		return &d
	}
	for want, cleared := range map[int]*processor.Decision{36: history(4, 36), 64: history(60, 92), 32: history(1000, 1032)} {
		if got := len(Alert{Decision: history(0, 32), Cleared: cleared}.Trace(time.Minute)); got != want {
			t.Errorf("%d points, want %d", got, want)
		}
	}
}

func TestWhyNamesThePattern(t *testing.T) {
	for kind, want := range map[[2]string]string{
		{"spike", "up"}:     "It spiked up at about 11:50 UTC",
		{"spike", "down"}:   "It dipped at about 11:50 UTC",
		{"shift", "down"}:   "It shifted down at about 11:50 UTC",
		{"drift", "up"}:     "It has drifted up since about 11:50 UTC",
		{"stuck", "down"}:   "It has repeated the same value since about 11:50 UTC",
		{"quiet", ""}:       "It has moved far less than usual since about 11:50 UTC",
		{"noisy", "up"}:     "It has become far noisier since about 11:50 UTC",
		{"absence", "down"}: "It did not rise as it usually does at this time, from about 11:50 UTC",
		{"absence", "up"}:   "It did not fall as it usually does at this time, from about 11:50 UTC",
		{"unheard of", ""}:  "It changed at about 11:50 UTC",
	} {
		d := processor.Decision{Kind: processor.KindChange, Pattern: kind[0], Direction: kind[1], Time: noon, Since: noon.Add(-10 * time.Minute)}
		if got := (Alert{Decision: &d}).Why(); got != want+"; the evidence of a change reached the threshold." {
			t.Errorf("%v: %s", kind, got)
		}
	}
}

func TestASpikeThatGoesOnIsAShift(t *testing.T) {
	a := Alert{Decision: &processor.Decision{Kind: processor.KindChange, Pattern: "spike", Direction: "down"}}
	for ticks := 1; ticks <= 32; ticks++ {
		a.Sequel.Recent = append(a.Sequel.Recent, processor.Point{Time: a.Time.Add(time.Duration(ticks) * time.Minute)})
		if dipped := strings.HasPrefix(a.Why(), "It dipped"); dipped != (ticks < 10) {
			t.Fatalf("after %d ticks: %s", ticks, a.Why())
		}
	}
}

func TestAnIncidentCountsThoseThatHaveJoinedSinceItsDecision(t *testing.T) {
	member := func(kind processor.Kind, host string) *Alert {
		return &Alert{Decision: &processor.Decision{Kind: kind, Stream: "cart/" + host, Labels: map[string]string{"service": "cart", "host": host}}}
	}
	i := Incident{Decision: &processor.Decision{Flagged: 1, Labels: member("", "a").Labels}}
	joined := i.Joined([]*Alert{member(processor.KindChange, "a"), member(processor.KindSilence, "a"), member(processor.KindChange, "b")})
	if joined.Flagged != 2 || joined.Name() != "service=cart" || i.Flagged != 1 || len(i.Labels) != 2 {
		t.Errorf("%d members of %s; the decision now has %d of %s", joined.Flagged, joined.Name(), i.Flagged, i.Name())
	}
}

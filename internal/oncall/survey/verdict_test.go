package survey

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/streams"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestAVerdictSaysHowNearAndWhatHeldItBack(t *testing.T) {
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	m := processor.NewMonitor("m", time.Minute)
	m.Change = processor.NewChange()
	m.Ignore = &[]processor.Period{
		{From: noon.Add(-time.Hour), To: noon.Add(time.Minute), Where: processor.Where{"host": "db-*"}},
		{From: noon.AddDate(0, -2, 0), To: noon.AddDate(0, -1, 0)},
	}
	status := &Status{source: &Source{Board: board.New(task.Monitor{Monitor: &config.Monitor{Monitor: m}}, nil)}}
	status.Decided, status.Read, status.Tick = noon.Add(3*time.Hour), noon.Add(3*time.Hour), time.Minute
	peaked := func(evidence float64) streams.Stream {
		peaks := []processor.Point{{Time: noon, LogEvidence: math.Log(evidence)}, {Time: noon.Add(time.Hour), LogEvidence: 0}}
		return streams.Stream{Saved: noon.Add(time.Hour), Peaks: peaks, LogThreshold: math.Log(1e4), Family: 7}
	}
	with := func(change func(*streams.Stream)) streams.Stream {
		s := peaked(2)
		change(&s)
		return s
	}
	for silenceAfter, want := range map[time.Duration]string{0: "silence_after is not set", time.Hour: "an alert after 1h"} {
		status.source.Monitor.SilenceAfter = silenceAfter
		stopped, live := peaked(2), peaked(2)
		stopped.Recent, live.Recent = []processor.Point{{Time: noon}}, []processor.Point{{Time: live.Saved}}
		if got := strings.Join((&Stream{Stream: &stopped, Monitor: status}).Verdict(alert.Zone{}), " "); !strings.Contains(got, "no value since 2026-03-01 12:00") || !strings.Contains(got, want) {
			t.Errorf("a stream that has stopped: %s", got)
		}
		if got := (&Stream{Stream: &live, Monitor: status}).Verdict(alert.Zone{}); len(got) != 1 {
			t.Errorf("a stream whose checkpoint is old: %s", got)
		}
	}
	for ending, s := range map[string]streams.Stream{
		"in the last 3 hours was 2, at 2026-03-01 13:00 CET. To alert alone among 7 streams it needs 10000, so it came nowhere near.": peaked(2),
		"stayed well short.":       peaked(200),
		"so it came close.":        peaked(5000),
		"so that was enough.":      peaked(1e4),
		"at 2026-03-01 13:00 CET.": with(func(s *streams.Stream) { s.LogThreshold = math.NaN() }),
		"until it has.":            with(func(s *streams.Stream) { s.Learning = true }),
		"by the monitor's settings. A change of less than 5% does not count, by the setting min_change.": with(func(s *streams.Stream) { s.Direction, s.MinChange = "up", "5%" }),
		"It is not judged from 2026-03-01 12:00 CET to 2026-03-01 13:01 CET, by the setting ignore.":     with(func(s *streams.Stream) { s.Labels = map[string]string{"host": "db-1"} }),
	} {
		stream := Stream{Stream: &s, Monitor: status}
		if got := strings.Join(stream.Verdict(alert.ZoneNamed("Europe/Berlin")), " "); !strings.HasSuffix(got, ending) {
			t.Errorf("got %q, want it to end in %q", got, ending)
		}
	}
}

package survey

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Verdict says in sentences how near the stream has come to an alert, and what keeps it from one.
func (s *Stream) Verdict(zone alert.Zone) []string {
	verdict := append(s.stoppage(zone), s.nearness(zone))
	if s.Direction != "" {
		verdict = append(verdict, fmt.Sprintf("Only a change %s counts, by the monitor's settings.", s.Direction))
	}
	if s.MinChange != "" {
		verdict = append(verdict, fmt.Sprintf("A change of less than %s does not count, by the setting min_change.", s.MinChange))
	}
	for _, period := range s.ignored() {
		verdict = append(verdict, fmt.Sprintf("It is not judged from %s to %s, by the setting ignore.", zone.Time(period.From), zone.Time(period.To)))
	}
	return verdict
}

// stoppage says that the stream has stopped, if it has missed several of its own longest waits. No evidence tells of that.
func (s *Stream) stoppage(zone alert.Zone) []string {
	const missed = 5
	if len(s.Recent) == 0 {
		return nil
	}
	m, wait := s.Monitor.source.Monitor, s.Monitor.Tick
	for i := 1; i < len(s.Recent); i++ {
		wait = max(wait, s.Recent[i].Time.Sub(s.Recent[i-1].Time))
	}
	last := s.Recent[len(s.Recent)-1].Time
	// The checkpoint is older than the monitor's last tick, and must not make a healthy stream look stopped.
	if (s.Monitor.Decided.Sub(last)-s.Monitor.Read.Sub(s.Saved))/missed < wait {
		return nil
	}
	stopped := fmt.Sprintf("It has had no value since %s.", zone.Time(last))
	if m.SilenceAfter == 0 {
		return []string{stopped, "That raises no alert, since silence_after is not set."}
	}
	return []string{stopped, fmt.Sprintf("That raises an alert after %s, by the setting silence_after.", human.FormatDuration(m.SilenceAfter))}
}

// ignored returns the periods of the setting ignore that hold for the stream, and overlap what is known of it.
func (s *Stream) ignored() []processor.Period {
	all := s.Monitor.source.Monitor.Ignore
	if all == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(*all), func(p processor.Period) bool {
		return p.From.After(s.Saved) || p.To.Before(s.first()) || !label.Query{Where: p.Where}.Finds(s.Name, s.Labels)
	})
}

func (s *Stream) nearness(zone alert.Zone) string {
	nearest := s.Nearest()
	switch {
	case s.Monitor.source.Monitor.Change == nil:
		return "Its monitor has no change test, so no evidence builds up."
	case s.Learning:
		return "It is still learning what is normal for it, and cannot raise a change alert until it has."
	case nearest == nil:
		return "It has had no evidence of a change of late."
	}
	peak := fmt.Sprintf("Its highest evidence of a change in the last %s was %s, at %s", human.Roughly(s.peaksReach()), human.FromLog(nearest.LogEvidence), zone.Time(nearest.Time))
	if nearest.LogEvidence <= 0 {
		peak = "It has had no evidence of a change in the last " + human.Roughly(s.peaksReach())
	}
	if math.IsNaN(s.LogThreshold) {
		return peak + "."
	}
	peak += fmt.Sprintf(". To alert alone among %s it needs %s", human.Count(s.Family, "stream"), human.FromLog(s.LogThreshold))
	// Evidence multiplies as it builds up, so the way to the threshold is measured in its logarithm.
	switch way := nearest.LogEvidence / s.LogThreshold; {
	case nearest.LogEvidence >= s.LogThreshold:
		return peak + ", so that was enough."
	case s.alertedAt(nearest.Time):
		return peak + ". It had an alert open with less, as happens when others of its family alert too."
	case way >= 0.75:
		return peak + ", so it came close."
	case way >= 0.5:
		return peak + ", so it stirred, and stayed well short."
	}
	return peak + ", so it came nowhere near."
}

func (s *Stream) alertedAt(t time.Time) bool {
	return slices.ContainsFunc(s.Alerts, func(e *board.Entry) bool {
		return e.Kind == processor.KindChange && !e.Time.After(t) && (e.Open || e.Cleared != nil && e.Cleared.Time.After(t))
	})
}

// peaksReach returns how far back from the monitor's present the peaks are sure to tell.
func (s *Stream) peaksReach() time.Duration {
	return max(s.Monitor.Decided.Sub(s.Peaks[0].Time), s.Peaks[len(s.Peaks)-1].Time.Sub(s.Peaks[0].Time)) + s.Monitor.Tick
}

// first returns the earliest time of which anything is known.
func (s *Stream) first() time.Time {
	first := s.Saved
	for _, points := range [][]processor.Point{s.Past, s.Recent, s.Peaks} {
		if len(points) > 0 && points[0].Time.Before(first) {
			first = points[0].Time
		}
	}
	return first
}

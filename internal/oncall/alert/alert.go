// Package alert joins the decision that raises an alert to the one that clears it, and says in a
// sentence why it fired. It does the same for an incident.
package alert

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Kinds are the kinds of alert, in the order in which they are stacked and listed.
var Kinds = []processor.Kind{processor.KindChange, processor.KindGlobal, processor.KindOutbreak, processor.KindSilence, processor.KindAnomaly}

// Alert is one alert. Its decisions are shared between copies, and never changed.
type Alert struct {
	*processor.Decision                     // the one that raised it
	Cleared             *processor.Decision // nil while it is open, for an anomaly, and where it was not kept
	Open                bool

	Sequel Sequel
	Zone   Zone // of the times in its words and charts
}

// Name returns the alert's stream as text that is safe to show, or what stands for a family or the whole monitor.
func (a Alert) Name() string {
	if a.Stream != "" {
		return human.Text(a.Stream)
	}
	return cmp.Or(human.Labels(a.Labels), "all streams")
}

// Margin is the natural log of how far the alert passed its test, or 0 where that has no measure.
func (a Alert) Margin() float64 {
	switch {
	case a.LogEvidence != nil && a.LogThreshold != nil:
		return *a.LogEvidence - *a.LogThreshold
	case a.PValue != nil && a.Level != nil:
		return math.Log(max(*a.Level, math.SmallestNonzeroFloat64)) - math.Log(max(*a.PValue, math.SmallestNonzeroFloat64))
	}
	return 0
}

// Why says in one sentence why the alert fired.
func (a Alert) Why() string {
	switch a.Kind {
	case processor.KindSilence:
		return fmt.Sprintf("No value had arrived since %s, for longer than silence_after allows.", a.since())
	case processor.KindGlobal:
		whole := "the fleet"
		if len(a.Labels) > 0 {
			whole = "this family"
		}
		return fmt.Sprintf("Something in %s changed: the evidence of its %s together %s.", whole, human.Count(a.Streams, "stream"), a.strength())
	case processor.KindAnomaly:
		if a.Expected == nil {
			return fmt.Sprintf("This one point was unlikely: %s.", a.chance())
		}
		return fmt.Sprintf("One point stood out%s: %s.", a.against(), a.chance())
	case processor.KindOutbreak:
		side := cmp.Or(map[string]string{"up": "high", "down": "low"}[a.Direction], "apart")
		if a.Stream == "" {
			return fmt.Sprintf("From %s, some of the %s ran %s together, more than chance explains: %s.", a.since(), human.Count(a.Streams, "stream"), side, a.chance())
		}
		return fmt.Sprintf("From %s it ran %s beside the other streams%s: %s.", a.since(), side, a.against(), a.chance())
	}
	return fmt.Sprintf("%s%s; the evidence of a change %s.", a.change(), a.against(), a.strength())
}

// since leaves out the date where it is that of the alert.
func (a Alert) since() string {
	if a.Since.IsZero() {
		return "an unknown time"
	}
	text, date := a.Zone.Time(a.Since), len(time.DateOnly)
	if text[:date] == a.Zone.Wall(a.Time).Format(time.DateOnly) {
		return text[date+1:]
	}
	return text
}

func (a Alert) against() string {
	if a.Value == nil || a.Expected == nil {
		return ""
	}
	return fmt.Sprintf(", and read %s where %s was expected", human.Number(a.Value), human.Number(a.Expected))
}

func (a Alert) strength() string {
	switch times := math.Exp(a.Margin()); {
	case times < 1.05:
		return "reached the threshold"
	case times < 10:
		return fmt.Sprintf("was %.1f times the threshold", times)
	case times < 1e6:
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(times, 'g', 2, 64), 64) // it reads what it wrote
		return fmt.Sprintf("was %s times the threshold", human.Whole(int64(rounded)))
	}
	return "was over a million times the threshold"
}

func (a Alert) chance() string {
	if a.PValue == nil || a.Level == nil {
		return "its p-value was within the level"
	}
	return fmt.Sprintf("its p-value was %.2g, and the level %.2g", *a.PValue, *a.Level)
}

// Lasted says how long the alert was open, or is empty where that is not known.
func (a Alert) Lasted() string {
	if a.Cleared == nil || !a.Cleared.Time.After(a.Time) {
		return ""
	}
	return human.FormatDuration(a.Cleared.Time.Sub(a.Time))
}

// Outcome says why the alert cleared, or is empty where that is not known.
func (a Alert) Outcome() string {
	if a.Cleared == nil {
		return ""
	}
	return human.Reason(a.Cleared.Reason)
}

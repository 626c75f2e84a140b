package health

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Concern is something about a monitor's data that a person should look at.
type Concern struct {
	Kind  string // stays the same while the figures in the text change
	Level slog.Level
	Text  string
}

// DeadLetterConcerns judges the dead letters of some records, given by reason with an example of each.
func DeadLetterConcerns(records int64, letters map[string]int64, examples map[string]string) []Concern {
	var total int64
	var commonest string
	for _, reason := range slices.Sorted(maps.Keys(letters)) {
		total += letters[reason]
		if letters[reason] > letters[commonest] {
			commonest = reason
		}
	}
	if total == 0 {
		return nil
	}
	why := fmt.Sprintf("%d of %d, most often as %q", total, records, commonest)
	if example := examples[commonest]; example != "" {
		why += " (" + example + ")"
	}
	var concerns []Concern
	if 10*total >= 9*records {
		concerns = append(concerns, Concern{"all-dead", slog.LevelError, "nearly every record is being dead-lettered: " + why})
	} else {
		concerns = append(concerns, Concern{"dead", slog.LevelWarn, "some records are being dead-lettered: " + why})
	}
	if n := letters["too_many_streams"]; n > 0 {
		concerns = append(concerns, Concern{"full", slog.LevelError, fmt.Sprintf(
			"a partition has reached max_streams, and %d records of new streams were refused; check input.stream for a field that differs in every record, or raise the limit", n)})
	}
	return concerns
}

// UnseenConcerns judges the configured values, or the fields and metrics of measures, that no record has had.
func UnseenConcerns(values []string) []Concern {
	if len(values) == 0 {
		return nil
	}
	return []Concern{{"unseen", slog.LevelWarn, fmt.Sprintf("no record so far has had %q; check the spelling in input.values or measures", values)}}
}

// A change in one stream alone needs K times the evidence in a family of K. These are the sizes from which
// that is worth a warning.
const (
	// LargeFamily is for detector auto, whose evidence grows slowly. On real servers' data, a family of 100
	// servers caught about a sixth of the incidents that a family for each did.
	LargeFamily = 200
	// hugeFamily is for the other detectors, whose evidence grows exponentially.
	hugeFamily = 10_000
)

func (h Snapshot) familyConcerns(c *processor.Change) []Concern {
	if c == nil || c.Procedure == "none" {
		return nil
	}
	limit, harm := hugeFamily, "is found later"
	if c.Detector == "auto" {
		limit, harm = LargeFamily, "is missed unless it is extreme"
	}
	if h.LargestFamily < limit {
		return nil
	}
	family, advice := "the monitor is one family of", "Set change.per to a label such as the host or the service"
	if len(c.Per) > 0 {
		family, advice = "the largest family has", "Add a label to change.per"
	}
	return []Concern{{"large-family", slog.LevelWarn, fmt.Sprintf(
		"%s %d streams, so a change in one of them alone needs %[2]d times the evidence, and %s. %s, with incidents to ration the pages",
		family, h.LargestFamily, harm, advice)}}
}

// Concerns judges the health of a monitor with these settings of change, which may be nil.
func (h Snapshot) Concerns(change *processor.Change) []Concern {
	concerns := h.familyConcerns(change)
	if h.Suspects > 0 {
		concerns = append(concerns, Concern{"calibration", slog.LevelWarn, fmt.Sprintf(
			"%d of %d streams pass the detector's threshold far more often than it promises, so its assumptions do not hold for them and the patience is not kept. Worst: %s",
			h.Suspects, h.Streams, h.Worst)})
	}
	if h.NoWindow {
		concerns = append(concerns, Concern{"no-window", slog.LevelWarn,
			"the outbreak test is not running: it needs two streams with a value in every tick of its window. Lengthen the tick, shorten the window, or set missing: zero for counts"})
	}
	if h.Split {
		concerns = append(concerns, Concern{"split", slog.LevelWarn,
			"the same stream arrives on several partitions, so each sees only part of it; key the topic by stream, or set input.repartition: true"})
	}
	return concerns
}

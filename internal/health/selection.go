package health

import (
	"fmt"
	"iter"
	"log/slog"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// GroupingConcerns judges per and group_by by the keys of the streams that were seen. It is for series, whose labels
// the configuration cannot know.
func GroupingConcerns(m processor.Monitor, keys iter.Seq[string]) (concerns []Concern) {
	if m.SeriesLabels == nil || m.Labels == nil {
		return nil
	}
	names := label.Names(*m.Labels)
	had := func(name string) bool {
		for key := range keys {
			if names.Value(key, name) != "" {
				return true
			}
		}
		return false
	}
	judge := func(setting string, labels []string) {
		for _, name := range labels {
			if !had(name) {
				concerns = append(concerns, Concern{"unused", slog.LevelWarn, fmt.Sprintf("%s has %q, which is no label of any of these streams", setting, name)})
			}
		}
	}
	if m.Change != nil {
		judge("change.per", m.Change.Per)
	}
	if m.Incidents != nil {
		judge("incidents.group_by", m.Incidents.GroupBy)
	}
	return concerns
}

// SelectionConcerns judges each override and each ignored period by the keys of the streams that were seen.
func SelectionConcerns(m processor.Monitor, keys iter.Seq[string]) (concerns []Concern) {
	var overrides []processor.Override
	var periods []processor.Period
	if m.Change != nil {
		overrides = m.Change.Overrides
	}
	if m.Ignore != nil {
		periods = *m.Ignore
	}
	if m.Labels == nil || len(overrides)+len(periods) == 0 {
		return nil
	}
	names := label.Names(*m.Labels)
	overridden, ignored := make([]bool, len(overrides)), make([]bool, len(periods))
	for key := range keys {
		if first := slices.IndexFunc(overrides, func(o processor.Override) bool { return names.Matches(key, o.Where) }); first >= 0 {
			overridden[first] = true
		}
		for i, p := range periods {
			ignored[i] = ignored[i] || names.Matches(key, p.Where)
		}
	}
	warn := func(setting string, used []bool, hint string) {
		for i := range used {
			if !used[i] {
				concerns = append(concerns, Concern{"unused", slog.LevelWarn, fmt.Sprintf(
					"%s[%d] holds for none of these streams; in its where, only * is special, and %s", setting, i, hint)})
			}
		}
	}
	warn("change.overrides", overridden, "the first override that selects a stream is the only one for it")
	warn("ignore", ignored, "case counts")
	return concerns
}

package survey

import (
	"context"
	"errors"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/streams"
)

// Match is a stream that a search has found.
type Match struct {
	Monitor string
	streams.ID
}

// Matches is one page of a search, in the order of the monitors and then of the names.
type Matches struct {
	Streams  []Match
	Total    int
	Failed   int      // how many monitors could not be searched in full
	Warnings []string // of what could not be searched
}

// Search returns some of the streams that the survey's filter finds, whether or not they have had alerts.
func (s *Survey) Search(ctx context.Context, offset, limit int) (matches Matches) {
	errs := make([]error, len(s.Monitors))
	for i, m := range s.Monitors {
		found, err := m.source.finder.Search(ctx, s.Query, max(offset-matches.Total, 0), limit-len(matches.Streams))
		if found.Unread != "" {
			err = errors.New(found.Unread)
		}
		if err != nil {
			errs[i] = err
			matches.Failed++
		}
		for _, id := range found.Streams {
			matches.Streams = append(matches.Streams, Match{m.Name, id})
		}
		matches.Total += found.Total
	}
	matches.Warnings = s.warnings("not all streams could be searched", errs)
	return matches
}

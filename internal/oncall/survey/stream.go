package survey

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/streams"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Stream is all that is known of one stream.
type Stream struct {
	*streams.Stream
	Monitor *Status
	Alerts  []*board.Entry // the open first, and then the newest
}

// Namesakes is the error that several streams have a name, and that the filter's labels do not choose among them.
type Namesakes []streams.ID

func (n Namesakes) Error() string {
	return fmt.Sprintf("%d streams have this name; choose one by its labels", len(n))
}

// Stream returns the monitor's stream that has this name and fits the filter's labels, or streams.ErrNone or Namesakes.
func (s *Survey) Stream(ctx context.Context, m *Status, name string) (*Stream, error) {
	ids, err := m.source.finder.Named(ctx, name)
	if err != nil {
		return nil, plain(err)
	}
	ids = slices.DeleteFunc(ids, func(id streams.ID) bool { return !s.Query.Finds(id.Name, id.Labels) })
	// A value may hold a star, and so fit its namesake's too.
	if i := slices.IndexFunc(ids, func(id streams.ID) bool { return maps.Equal(id.Labels, s.Query.Where) }); i >= 0 {
		ids = ids[i : i+1]
	}
	switch {
	case len(ids) == 0:
		return nil, streams.ErrNone
	case len(ids) > 1:
		return nil, Namesakes(ids)
	}
	read, err := m.source.finder.Read(ctx, ids[0])
	if err != nil {
		return nil, plain(err)
	}
	stream := &Stream{Stream: read, Monitor: m}
	for e := range m.alerts.All() {
		if e.Stream == name && (len(e.Labels) == 0 || maps.Equal(e.Labels, read.Labels)) { // an older release wrote no labels
			stream.Alerts = append(stream.Alerts, e)
		}
	}
	return stream, nil
}

// Nearest returns the highest of the stream's peaks of evidence, or nil where it has none.
func (s *Stream) Nearest() (nearest *processor.Point) {
	for i := range s.Peaks {
		if p := &s.Peaks[i]; !math.IsNaN(p.LogEvidence) && (nearest == nil || p.LogEvidence >= nearest.LogEvidence) {
			nearest = p
		}
	}
	return nearest
}

package survey

import (
	"context"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/streams"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// sequelWait bounds the wait for Redis. The alerts themselves come from Kafka, and are needed most when things fail.
const sequelWait = 3 * time.Second

// Sequels holds what the streams of open alerts have done since.
type Sequels struct {
	byEntry  map[*board.Entry]*streams.Stream
	survey   *Survey
	Warnings []string // of the monitors whose streams could not be read
}

// Latest returns an alert's latest value, or nil.
func (s *Sequels) Latest(e *board.Entry) *processor.Point {
	a := e.Alert
	if stream := s.byEntry[e]; stream != nil {
		a.Sequel.Recent = stream.Recent
	}
	return a.Latest()
}

// Of returns an alert with all of its sequel, which takes far longer.
func (s *Sequels) Of(e *board.Entry) alert.Alert {
	a := e.Alert
	if stream := s.byEntry[e]; stream != nil {
		a.Sequel = alert.Sequel{Recent: stream.Recent, Now: s.survey.Status(e.Monitor).Decided}
		a.Sequel.Means, a.Sequel.Step = stream.Means()
	}
	return a
}

// Sequels reads the streams of those alerts that are open.
func (s *Survey) Sequels(ctx context.Context, alerts []*board.Entry) *Sequels {
	ctx, cancel := context.WithTimeout(ctx, sequelWait)
	defer cancel()
	byMonitor := map[string][]*board.Entry{}
	for _, e := range alerts {
		if e.Open && e.Stream != "" {
			byMonitor[e.Monitor] = append(byMonitor[e.Monitor], e)
		}
	}
	found, errs := make([][]*streams.Stream, len(s.Monitors)), make([]error, len(s.Monitors))
	var readers sync.WaitGroup
	for i, m := range s.Monitors {
		var ids []streams.ID
		for _, e := range byMonitor[m.Name] {
			ids = append(ids, streams.ID{Name: e.Stream, Labels: e.Labels})
		}
		if len(ids) > 0 {
			readers.Go(func() { found[i], errs[i] = m.source.finder.Recent(ctx, ids) })
		}
	}
	readers.Wait()

	sequels := &Sequels{byEntry: map[*board.Entry]*streams.Stream{}, survey: s}
	sequels.Warnings = s.warnings("the latest values cannot be read, so an alert may show those of its raising", errs)
	for i, m := range s.Monitors {
		for n, stream := range found[i] {
			sequels.byEntry[byMonitor[m.Name][n]] = stream
		}
	}
	return sequels
}

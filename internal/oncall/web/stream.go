package web

import (
	"context"
	"errors"
	"html/template"
	"net/http"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/streams"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// streamView is what stream.html shows: one stream, or else the Namesakes to choose from.
type streamView struct {
	*survey.Stream
	Labels  view.Labels
	Verdict []string
	Latest  *processor.Point
	IsOpen  bool // it has an open alert

	Spans                   []spanChoice
	Course, Ticks, Evidence template.HTML
	Rows                    []view.Row

	Namesakes []streamRow
}

// spanChoice is a link to the stream over another span.
type spanChoice struct {
	Name, Link string
	Chosen     bool
}

func (p *page) showStream(ctx context.Context, name string) {
	if len(p.Monitors) > 1 {
		p.refuse(http.StatusBadRequest, "This address cannot be read", "it names a stream, and must name its monitor too")
		return
	}
	p.Owner = p.Monitors[0]
	s, err := p.Survey.Stream(ctx, p.Owner, name)
	namesakes, several := errors.AsType[survey.Namesakes](err)
	switch {
	case several:
		var matches []survey.Match
		for _, id := range namesakes {
			matches = append(matches, survey.Match{Monitor: p.Owner.Name, ID: id})
		}
		p.Stream = &streamView{Namesakes: p.streamRows(matches)}
	case errors.Is(err, streams.ErrNone):
		p.refuse(http.StatusNotFound, "There is no stream “"+name+"”", "a new stream shows from its first checkpoint, and one that was forgotten shows no more")
	case err != nil:
		p.refuse(http.StatusServiceUnavailable, "The stream cannot be read now", err.Error())
	default:
		p.Stream = p.drawStream(ctx, s)
	}
}

func (p *page) drawStream(ctx context.Context, s *survey.Stream) *streamView {
	v := &streamView{Stream: s, Labels: view.NewLabels(s.Labels).Linked(p.Address.withLabel), Verdict: s.Verdict(p.Zone)}
	stretch := view.Stretch{Zone: p.Zone}
	listed := s.Alerts[:min(len(s.Alerts), alertRows)]
	sequels := p.sequels(ctx, listed)
	for _, e := range listed {
		row := p.row(e, sequels)
		row.StreamLink = ""
		v.Rows = append(v.Rows, row)
	}
	for _, e := range s.Alerts {
		v.IsOpen = v.IsOpen || e.Open
		stretch.Alerts = append(stretch.Alerts, e.Alert)
	}
	if len(s.Recent) == 0 && len(s.Past) == 0 {
		return v
	}

	// The charts run to the monitor's present, so that a stream which has stopped looks it.
	tick := s.Monitor.Tick
	now := s.Monitor.Decided
	for _, points := range [][]processor.Point{s.Past, s.Recent} {
		if len(points) > 0 && points[len(points)-1].Time.After(now) {
			now = points[len(points)-1].Time
		}
	}
	from := func(first time.Time) view.Stretch {
		stretch.Span = view.Span{From: first, To: now.Add(max(now.Sub(first)/100, tick/2))}
		return stretch
	}
	if len(s.Past) > 0 {
		points := alert.Trace{}.Bridge(s.Past, s.Step, coarsen(s.Recent, s.Step))
		var first time.Time
		first, v.Spans = p.chooseSpan(points[0].Time, now)
		v.Course = from(first).Values(points, tick)
	}
	if len(s.Recent) > 0 {
		v.Latest = &s.Recent[len(s.Recent)-1]
		first := s.Recent[0].Time
		v.Ticks = from(first).Values(alert.Trace{}.Ticks(s.Recent), tick)
		if len(s.Peaks) > 0 && s.Peaks[0].Time.Before(first) {
			first = s.Peaks[0].Time
		}
		v.Evidence = from(first).Evidence(s.Recent, s.Peaks, s.LogThreshold, tick)
	}
	return v
}

// coarsen returns means of about a step each, at their middles. Beside means, single ticks would look like a burst of noise.
func coarsen(ticks []processor.Point, step time.Duration) (means []processor.Point) {
	if len(ticks) == 0 {
		return nil
	}
	count := min(int(ticks[len(ticks)-1].Time.Sub(ticks[0].Time)/step)+1, len(ticks))
	for i := range count {
		part := ticks[i*len(ticks)/count : (i+1)*len(ticks)/count]
		mean := processor.Point{Time: part[len(part)/2].Time}
		for _, p := range part {
			mean.Value += p.Value / float64(len(part))
			mean.Expected += p.Expected / float64(len(part))
		}
		means = append(means, mean)
	}
	return means
}

// chooseSpan returns the start of the span that is asked for, and the choice of spans that are shorter than all that is known.
func (p *page) chooseSpan(first, now time.Time) (from time.Time, choices []spanChoice) {
	const day = 24 * time.Hour
	from = first
	for _, span := range []struct {
		name   string
		length time.Duration
	}{{"day", day}, {"week", 7 * day}} {
		if now.Sub(first) <= span.length {
			break
		}
		chosen := p.Address.Get("span") == span.name
		if chosen {
			from = now.Add(-span.length)
		}
		choices = append(choices, spanChoice{span.name, p.Address.withSpan(span.name), chosen})
	}
	if len(choices) == 0 {
		return from, nil
	}
	return from, append(choices, spanChoice{"all", p.Address.withSpan("all"), from.Equal(first)})
}

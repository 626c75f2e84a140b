package api

import (
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/streams"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

type streamID struct {
	Monitor string            `json:"monitor"`
	Name    string            `json:"name"`
	Labels  map[string]string `json:"labels"`
}

func (r *request) streams() (any, error) {
	var offset uint32
	limit, err := r.paging(&offset)
	if err != nil {
		return nil, err
	}
	s, err := r.survey()
	if err != nil {
		return nil, err
	}
	matches := s.Search(r.ctx, int(offset), limit)
	if matches.Total == 0 && matches.Failed == len(s.Monitors) {
		return nil, errors.New(matches.Warnings[0])
	}
	p := page{Total: matches.Total, Warnings: list(matches.Warnings)}
	if next := int(offset) + limit; next < matches.Total {
		p.Next = cursor(next)
	}
	found := []streamID{}
	for _, m := range matches.Streams {
		found = append(found, streamID{m.Monitor, m.Name, object(m.Labels)})
	}
	return struct {
		Streams []streamID `json:"streams"`
		page
	}{found, p}, nil
}

type stream struct {
	streamID
	Saved        time.Time         `json:"saved"`
	Learning     bool              `json:"learning"`
	Verdict      []string          `json:"verdict"`
	LogThreshold *float64          `json:"log_threshold"`
	Peaks        []peak            `json:"peaks"`
	Rewritten    *time.Time        `json:"rewritten"`
	Weighed      bool              `json:"weighed"`
	Points       []point           `json:"points"`
	Decisions    []json.RawMessage `json:"decisions"`
	Warnings     []string          `json:"warnings"`
}

type peak struct {
	Time        time.Time `json:"time"`
	LogEvidence *float64  `json:"log_evidence"`
}

type point struct {
	*reading
	Step float64 `json:"step"`
}

func (r *request) stream() (any, error) {
	name := r.values.Get("name")
	if r.values.Get("monitor") == "" || name == "" {
		return nil, refuse(http.StatusBadRequest, "give monitor and name; /api/v1/streams finds them")
	}
	s, err := r.surveyAlerts()
	if err != nil {
		return nil, err
	}
	found, err := s.Stream(r.ctx, s.Monitors[0], name)
	if errors.Is(err, streams.ErrNone) {
		return nil, refuse(http.StatusNotFound, "monitor %s has no such stream in its last checkpoints; /api/v1/streams lists those that it has", s.Monitor)
	}
	if _, several := errors.AsType[survey.Namesakes](err); several {
		return nil, refuse(http.StatusConflict, "%v, with label=NAME=VALUE; /api/v1/streams lists them", err)
	}
	if err != nil {
		return nil, err
	}
	return streamOf(found), nil
}

func streamOf(s *survey.Stream) stream {
	answer := stream{
		streamID: streamID{s.Monitor.Name, s.Name, object(s.Labels)},
		Saved:    s.Saved.UTC(), Learning: s.Learning, Verdict: s.Verdict(alert.Zone{}), LogThreshold: number(s.LogThreshold),
		Rewritten: moment(s.Rewritten), Weighed: s.Weighed,
		Peaks: []peak{}, Points: list(append(pointsOf(s.Past, s.Step), pointsOf(s.Recent, s.Monitor.Tick)...)),
		Decisions: []json.RawMessage{}, Warnings: list(s.Monitor.Gaps()),
	}
	for _, p := range s.Peaks {
		answer.Peaks = append(answer.Peaks, peak{p.Time.UTC(), number(p.LogEvidence)})
	}
	for _, e := range s.Alerts {
		if e.Cleared != nil {
			answer.Decisions = append(answer.Decisions, schema.AppendJSON(nil, e.Cleared))
		}
		answer.Decisions = append(answer.Decisions, schema.AppendJSON(nil, e.Decision))
	}
	return answer
}

func pointsOf(points []processor.Point, step time.Duration) (answer []point) {
	for i := range points {
		answer = append(answer, point{readingOf(&points[i]), step.Seconds()})
	}
	return answer
}

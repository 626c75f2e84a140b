package api

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// reading is a stream's value at one tick.
type reading struct {
	Time     time.Time `json:"time"`
	Value    *float64  `json:"value"`
	Expected *float64  `json:"expected"`
}

func readingOf(p *processor.Point) *reading {
	if p == nil {
		return nil
	}
	return &reading{p.Time.UTC(), number(p.Value), number(p.Expected)}
}

func (r *request) alerts() (any, error) {
	s, gaps, err := r.surveyLists(func(s *survey.Survey) []*board.Entry { return s.Open })
	if err != nil {
		return nil, err
	}
	entries, p, err := r.cut(s.Open, board.Newer)
	if err != nil {
		return nil, err
	}
	sequels := s.Sequels(r.ctx, entries)
	p.Warnings = list(append(gaps, sequels.Warnings...))
	alerts := []decision{}
	for _, e := range entries {
		alerts = append(alerts, decision{e.Decision, struct {
			Latest *reading `json:"latest"`
		}{readingOf(sequels.Latest(e))}})
	}
	return struct {
		Alerts []decision `json:"alerts"`
		page
	}{alerts, p}, nil
}

func (r *request) incidents() (any, error) {
	s, gaps, err := r.surveyLists(func(s *survey.Survey) []*board.Entry { return s.Incidents })
	if err != nil {
		return nil, err
	}
	entries, p, err := r.cut(s.Incidents, survey.Graver)
	if err != nil {
		return nil, err
	}
	p.Warnings = list(gaps)
	incidents := []decision{}
	for _, e := range entries {
		incidents = append(incidents, decision{e.Decision, struct {
			OpenAlerts int `json:"open_alerts"`
		}{s.OpenAlerts(e.Incident)}})
	}
	return struct {
		Incidents []decision `json:"incidents"`
		page
	}{incidents, p}, nil
}

// surveyLists is surveyAlerts, with what a list may lack. It fails where the list is empty and no monitor's alerts can
// be read, as that would pass for good news.
func (r *request) surveyLists(listed func(*survey.Survey) []*board.Entry) (s *survey.Survey, gaps []string, err error) {
	s, err = r.surveyAlerts()
	if err != nil {
		return nil, nil, err
	}
	for _, m := range s.Monitors {
		for _, gap := range m.Gaps() {
			gaps = append(gaps, fmt.Sprintf("monitor %s: %s", m.Name, gap))
		}
	}
	if len(listed(s)) == 0 && !slices.ContainsFunc(s.Monitors, (*survey.Status).Current) {
		return nil, nil, errors.New(strings.Join(gaps, "; "))
	}
	return s, gaps, nil
}

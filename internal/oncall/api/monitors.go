package api

import (
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
)

type monitor struct {
	Name     string   `json:"name"`
	Topic    string   `json:"topic"`
	Tick     float64  `json:"tick"`
	State    string   `json:"state"`
	Healthy  bool     `json:"healthy"`
	Warnings []string `json:"warnings"`

	Read          *time.Time       `json:"read"`
	Streams       int              `json:"streams"`
	Learning      int              `json:"learning"`
	OpenAlerts    int              `json:"open_alerts"`
	OpenIncidents int              `json:"open_incidents"`
	OpenPages     int              `json:"open_pages"`
	Decided       *time.Time       `json:"decided"`
	WaitingFor    *int             `json:"waiting_for"`
	Records       int64            `json:"records"`
	Lag           int64            `json:"lag"`
	DeadLetters   map[string]int64 `json:"dead_letters"`
}

func (r *request) monitors() (any, error) {
	s, err := r.surveyAlerts()
	if err != nil {
		return nil, err
	}
	var monitors []monitor
	for _, status := range s.Monitors {
		monitors = append(monitors, monitorOf(status))
	}
	return map[string]any{"monitors": monitors}, nil
}

func monitorOf(s *survey.Status) monitor {
	m := monitor{
		Name: s.Name, Topic: s.Topic, Tick: s.Tick.Seconds(), State: s.State, Healthy: !s.Troubled(), Warnings: []string{},
		Read: moment(s.Read), Streams: s.Streams, Learning: s.Learning, OpenAlerts: s.Open, OpenIncidents: s.Incidents, OpenPages: s.OpenPages,
		Decided: moment(s.Decided), Records: s.Records, Lag: s.Lag, DeadLetters: object(s.DeadLetters),
	}
	for _, notice := range s.Notices {
		if notice.Tone != "" {
			m.Warnings = append(m.Warnings, notice.Text)
		}
	}
	if !s.Listed() {
		m.Warnings = append(m.Warnings, "its alerts have not been read yet, so open_pages counts none")
	}
	if s.WaitingFor >= 0 && !s.Read.IsZero() {
		m.WaitingFor = &s.WaitingFor
	}
	return m
}

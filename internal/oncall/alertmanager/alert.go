package alertmanager

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// clockSlack is how far this clock may be ahead of Alertmanager's.
const clockSlack = time.Second

// posted is an alert as version 2 of Alertmanager's API takes it.
type posted struct {
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     time.Time         `json:"startsAt"`
	EndsAt       time.Time         `json:"endsAt"`
	GeneratorURL string            `json:"generatorURL,omitempty"`
}

func (d *delivery) isIncident() bool { return d.subject.Kind == processor.KindIncident }

// describe returns the alert as it is to be sent now.
//
// It starts now, and Alertmanager keeps the earliest start that it was given. An alert that started before
// group_wait would have a new group flushed at once, without the rest of its burst.
func (s *Sender) describe(d *delivery, now time.Time) posted {
	p := posted{Labels: s.labelsOf(d), StartsAt: now, EndsAt: now.Add(lease)}
	if !d.firing(now, s.hold) {
		// An end that is still ahead by Alertmanager's clock would not shorten the lease.
		p.StartsAt = slices.MinFunc([]time.Time{d.fired, now}, time.Time.Compare)
		p.EndsAt = slices.MaxFunc([]time.Time{p.StartsAt, now.Add(-clockSlack)}, time.Time.Compare)
	}
	source := s.sources[d.monitor]
	switch {
	case d.isIncident():
		p.Annotations = incidentAnnotations(d.entry.AsIncident())
		p.GeneratorURL = link(source.Page, "incident", d.entry.Incident)
	case d.entry != nil:
		p.Annotations = alertAnnotations(d.entry)
		p.GeneratorURL = link(source.Page, "alert", d.entry.ID)
	default:
		p.Annotations = overflowAnnotations(d)
		p.GeneratorURL = link(source.Page, "monitor", d.monitor)
	}
	return p
}

func link(page, parameter, value string) string {
	if page == "" {
		return ""
	}
	return strings.TrimSuffix(page, "/") + "/?" + parameter + "=" + url.QueryEscape(value)
}

func overflowAnnotations(d *delivery) map[string]string {
	noun := "alert"
	if d.severity != "" {
		noun = "incident"
	}
	return map[string]string{"summary": fmt.Sprintf("%s: %s more open than can be sent one by one", d.monitor, human.Count(d.unlisted, noun))}
}

func incidentAnnotations(i alert.Incident) map[string]string {
	notes := map[string]string{
		"summary":     fmt.Sprintf("%s: incident, %s", i.Monitor, i.Name()),
		"description": i.Why(),
		"id":          i.ID(),
		"once_in":     human.Roughly(i.OnceIn),
		"flagged":     strconv.Itoa(i.Flagged),
	}
	if len(i.Members) > 0 {
		var members []string
		for _, member := range i.Members {
			members = append(members, human.Text(member))
		}
		notes["summary"] += "; likeliest cause " + i.Cause()
		notes["cause"] = i.Cause()
		notes["members"] = strings.Join(members, "\n")
	}
	if !i.Since.IsZero() {
		notes["since"] = i.Since.Format(time.RFC3339Nano)
	}
	return notes
}

func alertAnnotations(e *board.Entry) map[string]string {
	notes := map[string]string{
		"summary":     fmt.Sprintf("%s: %s in %s", e.Monitor, e.Kind, e.Name()),
		"description": e.Why(),
		"id":          e.ID,
	}
	if e.Direction != "" {
		notes["direction"] = e.Direction
	}
	if e.Value != nil {
		notes["value"] = human.Number(e.Value)
	}
	if e.Expected != nil {
		notes["expected"] = human.Number(e.Expected)
	}
	if !e.Since.IsZero() {
		notes["since"] = e.Since.Format(time.RFC3339Nano)
	}
	return notes
}

package alertmanager

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func withIncidents(m *processor.Monitor) { m.Incidents = processor.NewIncidents() }

func incident(id string, severity processor.Severity, began, ended time.Duration, members ...string) board.Entry {
	return entryOf(&processor.Decision{
		Kind: processor.KindIncident, Status: processor.Updated, Incident: id, Severity: severity, OnceIn: 72 * time.Hour, Method: "fall",
		Members: members, Flagged: 30, RouteBy: map[string]string{"service": "checkout"},
	}, began, ended)
}

func member(stream, incident string) board.Entry {
	return entryOf(&processor.Decision{Kind: processor.KindChange, Stream: stream, Incident: incident}, 0, stillOpen)
}

func TestAnIncidentIsOneAlertWhichAPageReplaces(t *testing.T) {
	r := newRig(t, withIncidents)
	r.alerts.Open = []board.Entry{member("a", "i"), member("b", "i"), member("earlier", "")}
	r.alerts.Incidents.Open = []board.Entry{incident("i", processor.Notice, 0, stillOpen, "a", "b")}
	r.expect(0, "Change earlier 5m0s", "Incident i notice 5m0s")

	r.alerts.Incidents.Open = []board.Entry{incident("i", processor.Notice, 0, stillOpen, "b", "a")}
	p := r.expect(time.Second, "Incident i notice 5m1s")[0]
	want := map[string]string{
		"alertname": "ShiftwatchIncident", "monitor": "m", "kind": "incident", "incident": "i", "severity": "notice", "service": "checkout",
		"team": "storage", "stream": "mine",
	}
	if !maps.Equal(p.Labels, want) || p.GeneratorURL != "https://watch.example/at/?incident=i" {
		t.Errorf("got %+v", p)
	}
	if notes := p.Annotations; notes["cause"] != "b" || notes["members"] != "b\na" || notes["once_in"] != "3 days" || notes["flagged"] != "30" {
		t.Errorf("got %v", notes)
	}

	r.alerts.Incidents.Open = []board.Entry{incident("i", processor.Page, 2*time.Second, stillOpen, "b", "a")}
	r.expect(2*time.Second, "Incident i notice resolved", "Incident i page 5m2s")
	r.expect(3 * time.Second)
}

func TestAMergedIncidentResolvesAtOnce(t *testing.T) {
	r := newRig(t, withIncidents)
	r.alerts.Incidents.Open = []board.Entry{incident("sent", processor.Notice, 0, stillOpen)}
	r.expect(0, "Incident sent notice 5m0s")
	r.alerts.Incidents.Open = []board.Entry{incident("wide", processor.Page, time.Second, stillOpen)}
	for _, id := range []string{"sent", "unsent"} {
		e := incident(id, processor.Notice, 0, time.Second)
		e.Cleared = &processor.Decision{Reason: processor.Merged, MergedInto: "wide"}
		r.alerts.Incidents.Recent = append(r.alerts.Incidents.Recent, e)
	}
	r.expect(time.Second, "Incident sent notice resolved", "Incident wide page 5m1s")
}

func TestAnIncidentKnownOnlyByItsClearingNeverFires(t *testing.T) {
	r := newRig(t, withIncidents)
	r.alerts.Incidents.Recent = []board.Entry{incident("i", processor.Page, 0, 0)}
	r.alerts.Incidents.Recent[0].Status = processor.Cleared
	r.expect(0)
}

func TestAPageFromATopicsPastWakesNobody(t *testing.T) {
	r := newRig(t, withIncidents)
	for id, age := range []time.Duration{48 * time.Hour, 72 * time.Hour} {
		e := incident(fmt.Sprint(id), processor.Page, 0, 0)
		e.Time = start.Add(-age)
		e.Cleared = &processor.Decision{Time: e.Time.Add(time.Minute)}
		r.alerts.Incidents.Recent = append(r.alerts.Incidents.Recent, e)
	}
	r.expect(0, "Incident 0 page 5m0s", "Incident 1 page resolved") // the newest may be all that a producer with a slow clock has sent
}

func TestMembersAreSentOnceIncidentsAreOff(t *testing.T) {
	r := newRig(t)
	r.alerts.Open = []board.Entry{member("a", "i")}
	r.expect(0, "Change a 5m0s")
}

func TestWithIncidentsOnlyIncidentsOverflow(t *testing.T) {
	r := newRig(t, withIncidents)
	r.open = Open{Alerts: 1_000_000, Incidents: 40_000}
	r.alerts.Full = []task.Class{{Kind: processor.KindChange}}
	r.expect(0)
	r.alerts.Incidents.Full = []task.Class{{Kind: processor.KindIncident, Severity: processor.Notice}}
	p := r.expect(time.Second, "Overflow mine 5m1s")[0]
	if p.Labels["severity"] != "notice" || !strings.Contains(p.Annotations["summary"], "40,000 incidents") {
		t.Errorf("got %+v", p)
	}
	r.alerts.Incidents.Full = append(r.alerts.Incidents.Full, task.Class{Kind: processor.KindIncident, Severity: processor.Page})
	for _, p := range r.expect(2*time.Second, "Overflow mine 5m2s", "Overflow mine resolved") {
		if firing := p.EndsAt.After(start.Add(time.Minute)); firing != (p.Labels["severity"] == "page") {
			t.Errorf("got %+v", p)
		}
	}
}

package board

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func incident(status processor.Status, id string, severity processor.Severity, minute int) *processor.Decision {
	d := decision(processor.KindIncident, status, "", minute)
	d.Incident, d.Severity = id, severity
	return d
}

func labelled(d *processor.Decision, labels map[string]string) *processor.Decision {
	d.Labels = labels
	return d
}

// readBothWays reads the topic as it was written, and compacted.
func readBothWays(t *testing.T, log *topic) []*Alerts {
	return []*Alerts{read(t, log.messages), read(t, log.compact(len(log.messages)))}
}

func hostAndMetric() task.Monitor {
	m := monitor("m")
	m.Labels = &[]string{"host", "metric"}
	return m
}

func TestNamesakesAndFamiliesOpenAndClearApart(t *testing.T) {
	for _, c := range []struct {
		kind   processor.Kind
		stream string
		labels []map[string]string
	}{
		{processor.KindChange, "a/b/c", []map[string]string{{"host": "a/b", "metric": "c"}, {"host": "a", "metric": "b/c"}}},
		{processor.KindGlobal, "", []map[string]string{{"host": "a"}, {"host": "b"}}},
		{processor.KindGlobal, "", []map[string]string{{"host": "a"}, nil}},
	} {
		for ends := range 2 {
			log := newTopic(hostAndMetric())
			for i, labels := range c.labels {
				log.write(labelled(decision(c.kind, processor.Raised, c.stream, i), labels), 1)
			}
			log.write(labelled(decision(c.kind, processor.Cleared, c.stream, 5), c.labels[ends]), 1)
			for _, a := range readBothWays(t, log) {
				if len(a.Open) != 1 || !maps.Equal(a.Open[0].Labels, c.labels[1-ends]) || a.Open[0].Cleared != nil || len(a.Recent) != 1 || a.Recent[0].Cleared == nil {
					t.Errorf("%+v, after %d cleared: %+v", c, ends, a)
				}
			}
		}
	}
}

func TestAnAlertRaisedWithoutLabelsIsEndedByAClearingWithThem(t *testing.T) {
	for stream, labels := range map[string]map[string]string{"a/c": {"host": "a", "metric": "c"}, "a/b/c": {"host": "a/b", "metric": "c"}} {
		log := newTopic(hostAndMetric())
		log.write(decision(processor.KindChange, processor.Raised, stream, 1), 1)
		if key := string(log.messages[0].Key); key != "open/change/"+stream {
			t.Fatalf("the key is %q, which the last release did not write", key)
		}
		log.write(labelled(decision(processor.KindChange, processor.Cleared, stream, 2), labels), 1)
		for _, a := range readBothWays(t, log) {
			if len(a.Open) != 0 || len(a.Recent) != 1 || a.Recent[0].Cleared == nil {
				t.Errorf("%s: %+v", stream, a)
			}
		}
	}
}

func TestAnIncidentIsOneEntryWhicheverOfItsDecisionsAreSeen(t *testing.T) {
	decisions := []*processor.Decision{incident(processor.Raised, "i", processor.Notice, 1), incident(processor.Updated, "i", processor.Page, 2)}
	for missed := range 3 {
		log := newTopic(monitor("m"))
		for _, d := range decisions[missed:] {
			log.write(d, 1)
		}
		for _, a := range readBothWays(t, log) {
			if open := a.Incidents.Open; missed < 2 && (len(open) != 1 || open[0].Severity != processor.Page || len(a.Incidents.Recent)+len(a.Open) > 0) {
				t.Errorf("with %d missed: %+v", missed, a)
			}
		}
		log.write(incident(processor.Cleared, "i", processor.Page, 3), 1)
		for _, a := range readBothWays(t, log) {
			if recent := a.Incidents.Recent; len(a.Incidents.Open) > 0 || len(recent) != 1 || recent[0].AsIncident().Status != processor.Cleared {
				t.Errorf("with %d missed, after the clearing: %+v", missed, a)
			}
		}
	}
}

func TestNeitherMembersNorNoticesCrowdOutAPage(t *testing.T) {
	const flood = 2 * task.MaxOpenAlerts
	log := newTopic(monitor("m"))
	log.write(incident(processor.Cleared, "past", processor.Page, 0), 1)
	for n := range flood {
		log.write(decision(processor.KindChange, processor.Raised, fmt.Sprint(n), 1), 1)
		log.write(incident(processor.Raised, fmt.Sprint(n), processor.Notice, 1), 1)
	}
	log.write(incident(processor.Raised, "new", processor.Page, 1), 1)
	log.write(incident(processor.Updated, fmt.Sprint(flood-1), processor.Page, 2), 1) // it was turned away as a notice
	for _, a := range readBothWays(t, log) {
		if want := []task.Class{{Kind: processor.KindIncident, Severity: processor.Notice}}; len(a.Incidents.Open) != task.MaxOpenAlerts+2 || !slices.Equal(a.Incidents.Full, want) {
			t.Errorf("%d incidents are open, and %v is full", len(a.Incidents.Open), a.Incidents.Full)
		}
	}
	for n := range flood - 1 {
		log.write(incident(processor.Cleared, fmt.Sprint(n), processor.Notice, 3+n/500), 1)
	}
	for _, a := range readBothWays(t, log) {
		if len(a.Incidents.Open) != 2 || !slices.ContainsFunc(a.Incidents.Recent, func(e Entry) bool { return e.Incident == "past" }) {
			t.Errorf("after the flood, %d are open, or the earlier page is forgotten", len(a.Incidents.Open))
		}
	}
}

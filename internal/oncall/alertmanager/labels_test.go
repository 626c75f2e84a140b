package alertmanager

import (
	"maps"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func labelled(labels map[string]string) board.Entry {
	return entryOf(&processor.Decision{Kind: processor.KindChange, Stream: "a/b/c", Labels: labels}, 0, stillOpen)
}

func TestAStreamsLabelsAreLegalAndReplaceNone(t *testing.T) {
	r := newRig(t)
	r.alerts.Open = []board.Entry{labelled(map[string]string{
		"tags.host": "1", "tags_host": "2", "tags-host": "3", "kind": "4", "exported_kind": "5", "team": "6", "incident": "7", "9é": "\xff",
	})}
	want := map[string]string{
		"alertname": "ShiftwatchChange", "monitor": "m", "kind": "change", "stream": "a/b/c", "team": "storage", "severity": "high",
		"exported_exported_tags_host": "1", "tags_host": "2", "exported_tags_host": "3", "exported_exported_kind": "4", "exported_kind": "5",
		"exported_team": "6", "exported_incident": "7", "_9_": `\xff`,
	}
	if got := r.deliver(0)[0].Labels; !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestNamesakesStayApartAndALabelKeepsItsNameWhereAnotherIsAbsent(t *testing.T) {
	r := newRig(t, func(m *processor.Monitor) { m.Labels = &[]string{"a.b", "a_b"} })
	r.alerts.Open = []board.Entry{labelled(map[string]string{"a.b": "x"}), labelled(map[string]string{"a_b": "x"})}
	sent := r.expect(0, "Change a/b/c 5m0s", "Change a/b/c 5m0s")
	if maps.Equal(sent[0].Labels, sent[1].Labels) {
		t.Errorf("both have the labels %v", sent[0].Labels)
	}
}

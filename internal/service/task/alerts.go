package task

import (
	"fmt"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// The alerts topic lets any instance show and deliver a monitor's alerts and incidents. The aggregator writes
// it in the transaction that publishes the decisions. It is compacted, and has these keys:
//
//   - open/KIND/STREAM holds an alert's raising until a tombstone ends it, however old it gets. Labels that
//     the name does not tell follow it.
//   - open/incident/ID holds an incident's raising or its latest update, likewise.
//   - past/SLOT holds any raising or clearing of an alert until another falls into the same slot.
//   - past/SEVERITY/SLOT holds the clearing of an incident, likewise.
//
// So the topic, and the time that a new instance takes to read it, do not grow with the years.
const (
	openPrefix    = "open/"
	alertSlots    = 1 << 14
	incidentSlots = 1 << 12

	// MaxOpenAlerts is the most open alerts of one class that a reader holds.
	MaxOpenAlerts = 10_000
	// MaxPastAlerts is the most decisions of one class and status that a tick writes to the slots, and the most
	// alerts of one class that a reader holds once they are over.
	MaxPastAlerts = 1000
)

// Class is what has limits of its own, so that no flood of one crowds out another: a kind of alert, or the
// incidents of one severity.
type Class struct {
	Kind     processor.Kind
	Severity processor.Severity
}

// ClassOf returns a decision's class.
func ClassOf(d *processor.Decision) Class { return Class{d.Kind, d.Severity} }

// alertsWriter writes a monitor's alerts topic.
type alertsWriter struct {
	topic string
	keys  openKeys
	send  func(kafka.Message)

	tick    time.Time
	written map[quota]int // in that tick
}

type quota struct {
	Class
	status processor.Status
}

// Notices returns a function that turns a monitor's decisions, in order, into records of its alerts topic.
func (m Monitor) Notices(send func(kafka.Message)) func(d *processor.Decision, epoch int64) {
	w := &alertsWriter{topic: m.Alerts(), keys: m.openKeys(), send: send, written: map[quota]int{}}
	return func(d *processor.Decision, epoch int64) {
		if d.Kind == processor.KindIncident {
			w.incident(d, epoch)
		} else {
			w.alert(d, epoch)
		}
	}
}

func (w *alertsWriter) alert(d *processor.Decision, epoch int64) {
	if d.Status != processor.Raised && d.Status != processor.Cleared {
		return
	}
	rank := w.rank(d)
	if d.Status == processor.Raised && d.Kind != processor.KindAnomaly {
		w.write(w.keys.all(d)[0], encodeNotice(d, epoch))
	}
	if rank <= MaxPastAlerts {
		w.write(fmt.Sprint("past/", xxh3.HashString(d.ID())%alertSlots), encodeNotice(d, epoch))
	}
	if d.Status == processor.Raised {
		return
	}
	for _, key := range w.keys.all(d) {
		w.write(key, nil)
	}
}

func (w *alertsWriter) incident(d *processor.Decision, epoch int64) {
	key := incidentKey(d.Incident)
	switch d.Status {
	case processor.Raised, processor.Updated:
		w.write(key, encodeNotice(d, epoch))
	case processor.Cleared:
		if w.rank(d) <= MaxPastAlerts {
			w.write(fmt.Sprintf("past/%s/%d", d.Severity, xxh3.HashString(d.Incident)%incidentSlots), encodeNotice(d, epoch))
		}
		w.write(key, nil)
	}
}

// openKeys names the open alerts of a monitor with these labels.
type openKeys label.Names

func (m Monitor) openKeys() openKeys { return openKeys(label.Declared(m.Labels)) }

// all returns the key of the decision's alert, and then any other under which a release that knew no labels may have
// raised it. The key has the labels wherever another stream, or another family, could have the same name.
func (k openKeys) all(d *processor.Decision) []string {
	if d.Kind == processor.KindIncident {
		return []string{incidentKey(d.Incident)}
	}
	names, byName := label.Names(k), keyByName(d)
	if len(d.Labels) == 0 || !names.Ambiguous([]byte(d.Stream)) && k.tell(d) {
		return []string{byName}
	}
	key := byName + label.Marker + label.Pairs(d.Labels)
	if d.Stream == "" {
		return []string{key}
	}
	return []string{key, byName}
}

// tell reports whether the decision's name tells its labels.
func (k openKeys) tell(d *processor.Decision) bool {
	told := 0
	for name, value := range label.Names(k).All(d.Stream) {
		if d.Labels[name] != value {
			return false
		}
		told++
	}
	return told >= len(d.Labels)
}

func incidentKey(id string) string { return openPrefix + "incident/" + id }

func keyByName(d *processor.Decision) string { return openPrefix + string(d.Kind) + "/" + d.Stream }

// rank counts the decision among those of its tick, class and status.
func (w *alertsWriter) rank(d *processor.Decision) int {
	if !d.Time.Equal(w.tick) {
		w.tick = d.Time
		clear(w.written)
	}
	q := quota{ClassOf(d), d.Status}
	w.written[q]++
	return w.written[q]
}

func (w *alertsWriter) write(key string, value []byte) {
	w.send(kafka.Message{Topic: w.topic, Key: []byte(key), Value: value})
}

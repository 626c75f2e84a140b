package alertmanager

import (
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// posted is an alert as version 2 of Alertmanager's API takes it.
type posted struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    time.Time         `json:"startsAt"`
	EndsAt      time.Time         `json:"endsAt"`
}

// identity is what an alert's labels say. Alertmanager takes alerts with the same labels as one.
type identity struct {
	monitor string
	kind    processor.Kind
	stream  string
}

// kindOverflow is the kind of the one alert that stands for those which a full board has turned away.
const kindOverflow processor.Kind = "overflow"

// alertState is what Alertmanager should believe of an identity.
type alertState struct {
	entry    *board.Entry // nil for an overflow
	unlisted int          // of an overflow
	began    time.Time
	ends     time.Time // zero while it is open
}

// same reports whether Alertmanager would learn nothing from the one after the other.
func (state alertState) same(other alertState) bool {
	return state.began.Equal(other.began) && state.ends.Equal(other.ends)
}

func (state alertState) post(id identity, extra map[string]string, now time.Time) posted {
	kind := string(id.kind)
	p := posted{Labels: map[string]string{}, StartsAt: state.began, EndsAt: state.ends}
	maps.Copy(p.Labels, extra)
	p.Labels["alertname"] = "Shiftwatch" + strings.ToUpper(kind[:1]) + kind[1:]
	p.Labels["monitor"] = id.monitor
	p.Labels["kind"] = kind
	if id.stream != "" {
		p.Labels["stream"] = human.Text(id.stream) // Alertmanager refuses bytes that are not UTF-8
	}
	if state.ends.IsZero() {
		p.EndsAt = now.Add(lease)
	}
	if e := state.entry; e == nil {
		p.Annotations = map[string]string{"summary": fmt.Sprintf("%s: %s more open than can be sent one by one", id.monitor, human.Count(state.unlisted, "alert"))}
	} else {
		p.Annotations = annotations(e)
		p.StartsAt = e.Time
	}
	// Event time can be ahead of this clock, and Alertmanager refuses an alert that ends before it starts.
	for _, limit := range []time.Time{state.began, now, p.EndsAt} {
		if p.StartsAt.After(limit) {
			p.StartsAt = limit
		}
	}
	return p
}

func annotations(e *board.Entry) map[string]string {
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

package report

import (
	"cmp"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// openAlerts holds those of the kept alerts that await their clearing, by their stream's name or else their family's labels.
type openAlerts map[string][]*alert.Alert

func openKey(d *processor.Decision) string {
	if d.Stream == "" {
		return label.Marker + label.Pairs(d.Labels)
	}
	return d.Stream
}

// keep returns a copy of the alert that will be told of its clearing, until it is dropped.
func (open openAlerts) keep(a alert.Alert) *alert.Alert {
	if a.Open {
		key := openKey(a.Decision)
		open[key] = append(open[key], &a)
	}
	return &a
}

func (open openAlerts) drop(alerts ...*alert.Alert) {
	for _, a := range alerts {
		open.remove(openKey(a.Decision), func(other *alert.Alert) bool { return other == a })
	}
}

func (open openAlerts) clear(d *processor.Decision) {
	open.remove(openKey(d), func(a *alert.Alert) bool {
		if alert.SubjectOf(a.Decision) == alert.SubjectOf(d) {
			a.Cleared, a.Open = new(*d), false
		}
		return !a.Open
	})
}

func (open openAlerts) remove(key string, picks func(*alert.Alert) bool) {
	if rest := slices.DeleteFunc(open[key], picks); len(rest) > 0 {
		open[key] = rest
	} else {
		delete(open, key)
	}
}

// cut returns the first n alerts, and drops the rest.
func (open openAlerts) cut(alerts []*alert.Alert, n int) []*alert.Alert {
	if len(alerts) <= n {
		return alerts
	}
	open.drop(alerts[n:]...)
	return slices.Clone(alerts[:n])
}

func strongerFirst(a, b *alert.Alert) int { return cmp.Compare(b.Margin(), a.Margin()) }

// looseAlerts holds the strongest of the alerts that are in no listed incident, by kind and strongest first.
type looseAlerts map[processor.Kind][]*alert.Alert

// offer lists a kept alert if it is among the strongest, and drops the one that is then not. Of equals, the first offered stays.
func (loose looseAlerts) offer(a *alert.Alert, open openAlerts) {
	listed := loose[a.Kind]
	place, _ := slices.BinarySearchFunc(listed, a, func(other, a *alert.Alert) int { return cmp.Or(strongerFirst(other, a), -1) })
	listed = slices.Insert(listed, place, a)
	if len(listed) > maxListed {
		open.drop(listed[maxListed])
		listed = listed[:maxListed]
	}
	loose[a.Kind] = listed
}

package alertmanager

import (
	"maps"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
)

// ownLabels are never a stream's, even in an alert that lacks them, since routes rely on what they mean.
var ownLabels = []string{"alertname", "monitor", "kind", "stream", "incident", "severity"}

// labelsOf returns the labels by which Alertmanager knows and routes an alert.
func (s *Sender) labelsOf(d *delivery) map[string]string {
	labels := map[string]string{}
	maps.Copy(labels, s.settings.Labels)
	kind := string(d.subject.Kind)
	labels["alertname"] = "Shiftwatch" + strings.ToUpper(kind[:1]) + kind[1:]
	labels["monitor"] = d.monitor
	labels["kind"] = kind
	if d.severity != "" {
		labels["severity"] = string(d.severity)
	}
	if d.entry == nil {
		return labels
	}
	ofData := d.entry.Labels
	if d.isIncident() {
		labels["incident"] = d.entry.Incident
		ofData = d.entry.RouteBy
	}
	if d.entry.Stream != "" {
		labels["stream"] = human.Text(d.entry.Stream) // Alertmanager refuses bytes that are not UTF-8
	}
	// All of the monitor's names take part, so that a label has one name whichever others an alert lacks.
	names := slices.Collect(maps.Keys(ofData))
	if all := s.sources[d.monitor].Monitor.Labels; all != nil {
		names = append(names, *all...)
	}
	exported := exportedNames(names, s.settings.Labels)
	for name, value := range ofData {
		labels[exported[name]] = human.Text(value)
	}
	return labels
}

// exportedNames gives each name one that is legal and is no other label's. Where that is taken, it gets the
// prefix exported_, as in Prometheus. Names that are legal as they are choose first.
func exportedNames(names []string, configured map[string]string) map[string]string {
	slices.Sort(names)
	names = slices.Compact(names)
	exported, given := map[string]string{}, map[string]bool{}
	taken := func(name string) bool {
		_, isConfigured := configured[name]
		return isConfigured || given[name] || slices.Contains(ownLabels, name)
	}
	for _, name := range names {
		if name == legal(name) && !taken(name) {
			exported[name], given[name] = name, true
		}
	}
	for _, name := range names {
		if exported[name] != "" {
			continue
		}
		free := legal(name)
		for taken(free) {
			free = "exported_" + free
		}
		exported[name], given[free] = free, true
	}
	return exported
}

// legal returns a name of letters, digits and underscores that does not begin with a digit.
func legal(name string) string {
	name = strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, name)
	if name == "" || name[0] <= '9' {
		return "_" + name
	}
	return name
}

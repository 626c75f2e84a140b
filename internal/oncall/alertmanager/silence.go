package alertmanager

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// SilenceLink returns the address of Alertmanager's form for a new silence, filled in for this incident alone.
// It is empty where no Alertmanager is configured.
func SilenceLink(settings config.Alertmanager, i alert.Incident) string {
	if len(settings.URLs) == 0 {
		return ""
	}
	labels := map[string]string{}
	maps.Copy(labels, settings.Labels)
	maps.DeleteFunc(labels, func(name, _ string) bool { return slices.Contains(ownLabels, name) })
	labels["monitor"] = i.Monitor
	labels["incident"] = i.Incident
	if i.Severity == processor.Notice { // so that it still wakes somebody if it becomes a page
		labels["severity"] = string(i.Severity)
	}
	quoted := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)
	var matchers []string
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		matchers = append(matchers, name+`="`+quoted.Replace(labels[name])+`"`)
	}
	form := url.Values{"filter": {"{" + strings.Join(matchers, ",") + "}"}, "comment": {"Shiftwatch incident: " + i.Name()}}
	base, _, _ := strings.Cut(cmp.Or(settings.ExternalURL, settings.URLs[0]), "?")
	// Its form does not read a plus as a space.
	return rootOf(base) + "/#/silences/new?" + strings.ReplaceAll(form.Encode(), "+", "%20")
}

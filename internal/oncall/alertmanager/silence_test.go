package alertmanager

import (
	"net/url"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestASilenceIsForOneIncidentAndLetsANoticeBecomeAPage(t *testing.T) {
	direct := config.Alertmanager{URLs: []string{"http://a:9093/am/api/v2/alerts", "http://b:9093"}}
	proxied := config.Alertmanager{URLs: direct.URLs, ExternalURL: "https://alerts.example/", Labels: map[string]string{"team": `a "b"`, "kind": "ours"}}
	for _, c := range []struct {
		settings     config.Alertmanager
		severity     processor.Severity
		base, filter string
	}{
		{direct, processor.Page, "http://a:9093/am/#/silences/new", `{incident="7",monitor="shop"}`},
		{proxied, processor.Notice, "https://alerts.example/#/silences/new", `{incident="7",monitor="shop",severity="notice",team="a \"b\""}`},
		{config.Alertmanager{}, processor.Page, "", ""},
	} {
		link := SilenceLink(c.settings, alert.Incident{Decision: &processor.Decision{Monitor: "shop", Incident: "7", Severity: c.severity}})
		base, query, _ := strings.Cut(link, "?")
		if form, err := url.ParseQuery(query); err != nil || base != c.base || form.Get("filter") != c.filter || strings.Contains(link, "+") {
			t.Errorf("got %s, want %s and %s", link, c.base, c.filter)
		}
	}
}

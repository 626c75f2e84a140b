package web

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey/surveytest"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const markup = `<img src=x onerror="alert(1)">`

// shop serves an open page, into which another incident was merged, a newer notice, and a page that is over.
func shop(t *testing.T) (h http.Handler, member processor.Decision) {
	w := surveytest.New(t, "[{name: servers, input: {topic: metrics, stream: [service, host]}, change: {per: [service]}, incidents: {}}]")
	ago := func(minutes int) time.Time {
		return time.Now().Truncate(time.Minute).Add(-time.Duration(minutes) * time.Minute)
	}
	incident := func(id string, status processor.Status, severity processor.Severity, minutes int) processor.Decision {
		return processor.Decision{
			Monitor: "servers", Kind: processor.KindIncident, Status: status, Incident: id, Severity: severity, Time: ago(minutes), Since: ago(minutes + 2),
			OnceIn: 3 * time.Hour, Method: "departure", Flagged: 1, Members: []string{"search/db-1"}, Labels: map[string]string{"service": "search"},
		}
	}
	member = processor.Decision{
		Monitor: "servers", Kind: processor.KindChange, Status: processor.Raised, Stream: markup + "/web-1", Incident: "merged", Time: ago(20),
		Labels: map[string]string{"service": markup, "host": "web-1"},
	}
	other := member
	other.Stream, other.Incident, other.Labels = "search/db-1", "notice", map[string]string{"service": "search", "host": "db-1"}
	merged := incident("merged", processor.Cleared, processor.Notice, 19)
	merged.Reason, merged.MergedInto = processor.Merged, "page"
	over := incident("over", processor.Cleared, processor.Page, 30)
	over.Reason = processor.Recovered
	page := incident("page", processor.Updated, processor.Page, 18)
	page.OnceIn, page.Method, page.Flagged = 9*24*time.Hour, "fall", 31
	page.Members, page.Labels = []string{member.Stream, "search/db-1"}, map[string]string{"service": markup}
	joined := member // after the notice was raised
	joined.Stream, joined.Incident, joined.Labels = "search/db-2", "notice", map[string]string{"service": "search", "host": "db-2"}
	accepted := incident("accepted", processor.Cleared, processor.Notice, 40)
	accepted.Reason = processor.Accepted
	beforeReset := incident("page", processor.Cleared, processor.Page, 50)
	decisions := []processor.Decision{beforeReset, accepted, over, member, merged, page, other, incident("notice", processor.Raised, processor.Notice, 1), joined}
	w.Publish(`"streams":600,"families":12,"open":3,"incidents":2`, slices.Values(decisions))
	return newHandler(Options{Sources: w.Sources, Alertmanager: config.Alertmanager{URLs: []string{"http://alerts.example"}}}, true), member
}

// listedAlert leaves out those within incidents.
var listedAlert = regexp.MustCompile(`<details class="alert \w+" id="a\w+"`)

func TestThePageShowsIncidentsAndTheirAlerts(t *testing.T) {
	h, member := shop(t)
	for _, c := range []struct {
		target, incidents string
		status, alerts    int
		want              []string
	}{
		{"/", "page notice merged over accepted", 200, 3, []string{
			"1 page open, and 1 notice", `id="ipage" open>`, `id="inotice">`, "2 members<small>2 alerts open",
			`class="outcome recovered">recovered`, `class="outcome accepted">accepted`,
			"<dd class=\"bad\">2<small>1 page among them", "12 a day<small>at most: 12 families, patience 1d",
		}},
		{"/?incident=page", "page", 200, 1, []string{
			"about once in 9 days", "31 members", "A busy stream fell towards zero", "And 29 more.", `id="a` + member.ID() + `-page"`,
			`href="http://alerts.example/#/silences/new?`, `<li><a href="?monitor=servers&amp;stream=search%2Fdb-1">`, // whose alert is another incident's
		}},
		{"/?incident=merged", "merged", 200, 1, []string{`<a href="?incident=page">merged into a wider incident`}},
		{"/?incident=unknown", "", 404, 0, []string{"This incident is not on the page"}},
		{"/?q=Service%3Dsearch", "notice merged over accepted", 200, 2, nil},
		{"/?label=host%3Dweb-1&kind=change", "page merged", 200, 1, []string{`href="?kind=change" title="Lift this filter"`}},
		{"/?alert=" + member.ID(), "", 200, 1, []string{`href="?incident=merged"`, `href="?label=host%3Dweb-1"`}},
	} {
		w := get(h, c.target)
		body := w.Body.String()
		var incidents []string
		for _, match := range regexp.MustCompile(`<details class="incident \w+" id="i(\w+)"`).FindAllStringSubmatch(body, -1) {
			incidents = append(incidents, match[1])
		}
		if alerts := len(listedAlert.FindAllString(body, -1)); w.Code != c.status || strings.Join(incidents, " ") != c.incidents || alerts != c.alerts {
			t.Errorf("%s: status %d, the incidents %v and %d alerts", c.target, w.Code, incidents, alerts)
		}
		for _, want := range c.want {
			if !strings.Contains(body, want) {
				t.Errorf("%s does not say %q", c.target, want)
			}
		}
		if strings.Contains(body, "<img") {
			t.Errorf("%s has a label as it came", c.target)
		}
	}
}

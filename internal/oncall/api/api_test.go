package api

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey/surveytest"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var epoch = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)

func minute(n int) time.Time { return epoch.Add(time.Duration(n) * time.Minute) }

// answer has the fields of every route that the tests read.
type answer struct {
	Error    string
	Total    int
	Next     string
	Warnings []string

	Monitors          []monitor
	Alerts, Incidents []struct {
		Stream, Incident, Severity string
		Value                      float64
		Latest                     *reading
		OpenAlerts                 int `json:"open_alerts"`
	}
	Streams []streamID

	Points       []reading
	Verdict      []string
	LogThreshold float64 `json:"log_threshold"`
	Decisions    []struct {
		Status       string
		LogThreshold float64 `json:"log_threshold"`
	}
}

func (c *client) ok(target string) (a answer) {
	c.t.Helper()
	if status := c.get(target, &a); status != 200 {
		c.t.Fatalf("%s: %d %s", target, status, a.Error)
	}
	return a
}

// shop runs a monitor through minute 59. Of its streams, two have been high since minute 40, one was for
// a few minutes, and two share a name.
func shop(t *testing.T) (*surveytest.World, *client) {
	w := surveytest.New(t, `[{name: shop, input: {topic: metrics, stream: [service, host], time: ts, values: value},
		grace: 0s, idle_after: 1s, checkpoint_every: 1s, incidents: {group_by: [service]},
		change: {detector: gaussian, mean: 0, sd: 1, per: [host], global: true, shift: [1]}}]`)
	var records []string
	for n := range 60 {
		for _, s := range []struct {
			service, host string
			from, to      int
		}{{"cart", "web-1", 40, 60}, {"cart", "web-2", 40, 60}, {"search", "db-1", 10, 13}, {"search", "quiet", 0, 0}, {"a/b", "c", 0, 0}, {"a", "b/c", 0, 0}} {
			value := -0.25
			if s.from <= n && n < s.to {
				value = float64(n)
			} else if s.to > 0 && n >= s.to {
				value = -5
			}
			records = append(records, fmt.Sprintf(`{"service":%q,"host":%q,"ts":%q,"value":%v}`, s.service, s.host, minute(n).Format(time.RFC3339), value))
		}
	}
	w.Run(records...)
	c := newClient(t, Handler(w.Sources))
	w.WaitFor("the last minute", func() bool {
		alerts, decided := c.ok("/api/v1/alerts?kind=change").Alerts, c.ok("/api/v1/monitors").Monitors[0].Decided
		return len(alerts) == 2 && alerts[0].Latest.Time.Equal(minute(59)) && decided != nil && !decided.Before(minute(59))
	})
	return w, c
}

func TestTheRoutesOfARunningMonitor(t *testing.T) {
	t.Parallel()
	w, c := shop(t)
	if m := c.ok("/api/v1/monitors").Monitors[0]; m.Name != "shop" || m.Streams != 6 || m.OpenAlerts != 4 || m.OpenIncidents != 2 || m.Records != 360 || m.Tick != 60 {
		t.Errorf("the monitor is %+v", m)
	}
	for _, a := range c.ok("/api/v1/alerts?label=host=web-2").Alerts {
		if isGlobal := a.Stream == ""; isGlobal != (a.Latest == nil) || !isGlobal && (a.Value != 40 || *a.Latest.Value != 59) {
			t.Errorf("the alert is %+v", a)
		}
	}
	incident := c.ok("/api/v1/incidents").Incidents[0]
	for target, want := range map[string]int{
		"alerts": 4, "alerts?kind=change&label=service=c*&label=host=*-1": 1, "alerts?q=WEB-1+cart": 1, "alerts?label=service=search": 0,
		"alerts?incident=" + incident.Incident: incident.OpenAlerts, "alerts?incident=other": 0,
		"incidents": 2, "incidents?label=host=web-2&label=service=cart": 1, "incidents?label=service=search": 0,
		"streams": 6, "streams?label=service=search": 2, "streams?q=host=QUI": 1, "streams?label=zone=": 6, "streams?label=zone=a": 0,
	} {
		if a := c.ok("/api/v1/" + target); a.Total != want || len(a.Alerts)+len(a.Incidents)+len(a.Streams) != want || len(a.Warnings) > 0 {
			t.Errorf("%s finds %+v, want %d", target, a, want)
		}
	}
	first := c.ok("/api/v1/streams?limit=4")
	rest := c.ok("/api/v1/streams?limit=4&after=" + first.Next)
	if got, want := fmt.Sprint(append(first.Streams, rest.Streams...)), fmt.Sprint(c.ok("/api/v1/streams").Streams); got != want || rest.Next != "" {
		t.Errorf("two pages have %s, and one %s", got, want)
	}

	quiet := c.ok("/api/v1/stream?monitor=shop&name=search/quiet")
	last := quiet.Points[len(quiet.Points)-1]
	if verdict := strings.Join(quiet.Verdict, " "); !last.Time.Equal(minute(59)) || *last.Value != -0.25 || *last.Expected != 0 ||
		!strings.Contains(verdict, "nowhere near") {
		t.Errorf("the quiet stream is %+v", quiet)
	}
	if s := c.ok("/api/v1/stream?monitor=shop&name=search/db-1"); len(s.Decisions) != 2 || s.Decisions[0].Status != "cleared" ||
		fmt.Sprintf("%.6f", s.Decisions[1].LogThreshold) != fmt.Sprintf("%.6f", s.LogThreshold) {
		t.Errorf("the stream that has recovered is %+v", s)
	}
	c.ok("/api/v1/stream?monitor=shop&name=a/b/c&label=host=c")

	for target, want := range map[string]int{
		"stream?monitor=shop&name=a/b/c": 409, "stream?monitor=shop&name=nobody": 404, "stream?monitor=other&name=a": 404, "stream?name=a": 400,
		"alerts?monitor=other": 404, "alerts?service=cart": 400, "alerts?kind=page": 400, "alerts?label=host": 400, "alerts?label=a=1&label=a=2": 400,
		"alerts?limit=0": 400, "alerts?limit=1001": 400, "alerts?after=x": 400, "alerts?after=" + first.Next: 400, "alerts?q=a&q=b": 400, "alerts?q=%zz": 400, "other": 404,
	} {
		var a answer
		if status := c.get("/api/v1/"+target, &a); status != want {
			t.Errorf("%s: %d %q, want %d", target, status, a.Error, want)
		}
	}

	// An instance that has yet to read the alerts does not say that a stream has had none, or that no page is open.
	starting := newClient(t, Handler([]*survey.Source{survey.NewSource(board.New(w.Sources[0].Monitor, task.Kafka(w.Kafka)), w.Store)}))
	if s := starting.ok("/api/v1/stream?monitor=shop&name=cart/web-1"); !strings.Contains(fmt.Sprint(s.Warnings), "not been read") {
		t.Errorf("the stream's warnings are %q", s.Warnings)
	}
	if m := starting.ok("/api/v1/monitors").Monitors[0]; !strings.Contains(fmt.Sprint(m.Warnings), "not been read") {
		t.Errorf("the monitor's warnings are %q", m.Warnings)
	}

	// Without Redis, no stream is said not to exist, and the alerts still come.
	must(t, w.Store.Close())
	w.WaitFor("Redis to be missed", func() bool { return c.get("/api/v1/stream?monitor=shop&name=nobody", new(answer)) == 503 })
	if a := c.ok("/api/v1/alerts?kind=change"); len(a.Alerts) != 2 || a.Alerts[0].Latest == nil || len(a.Warnings) != 1 {
		t.Errorf("the alerts are %+v", a)
	}
	if status := c.get("/api/v1/streams", new(answer)); status != 503 {
		t.Errorf("a search answers %d", status)
	}
}

func TestPagesNeitherSkipNorRepeatWhileAlertsComeAndGo(t *testing.T) {
	t.Parallel()
	w := surveytest.New(t, `[{name: m, input: {topic: metrics}, incidents: {}}]`)
	var decisions []processor.Decision
	for n := range 30 {
		d := processor.Decision{Monitor: "m", Kind: processor.KindChange, Status: processor.Raised, Stream: fmt.Sprint("host-", n), Time: minute(n / 4)}
		decisions = append(decisions, d)
		d.Kind, d.Stream, d.Since = processor.KindIncident, "", d.Time
		d.Incident, d.Severity = fmt.Sprint("incident-", n), []processor.Severity{processor.Notice, processor.Page}[n%2]
		decisions = append(decisions, d)
	}
	w.Publish(`"open":30,"incidents":30`, slices.Values(decisions))
	c := newClient(t, Handler(w.Sources))
	for _, route := range []string{"alerts", "incidents"} {
		names := func(a answer) (names []string) {
			for _, d := range append(a.Alerts, a.Incidents...) {
				names = append(names, d.Severity+d.Stream+d.Incident)
			}
			return names
		}
		want := names(c.ok("/api/v1/" + route))
		page := c.ok("/api/v1/" + route + "?limit=7")
		got := names(page)
		// The one that the cursor names ends, and so does one before it.
		for _, d := range decisions {
			if name := string(d.Severity) + d.Stream + d.Incident; name == got[6] || name == got[0] {
				d.Status = processor.Cleared
				w.Write(slices.Values([]processor.Decision{d}))
			}
		}
		w.WaitFor("the clearings", func() bool { return c.ok("/api/v1/"+route).Total == 28 })
		for page.Next != "" {
			page = c.ok("/api/v1/" + route + "?limit=7&after=" + url.QueryEscape(page.Next))
			got = append(got, names(page)...)
		}
		if !slices.Equal(got, want) || len(got) != 30 || route == "incidents" && (!strings.HasPrefix(got[14], "page") || !strings.HasPrefix(got[15], "notice")) {
			t.Errorf("the pages of %s have %v, want %v", route, got, want)
		}
	}
}

func TestAlertsThatHaveNotBeenReadAreNoEmptyList(t *testing.T) {
	t.Parallel()
	w := surveytest.New(t, `[{name: m, input: {topic: metrics}}]`)
	var a answer
	if status := newClient(t, Handler(w.Sources)).get("/api/v1/alerts", &a); status != 503 || !strings.Contains(a.Error, "not been read") {
		t.Errorf("%d %+v", status, a)
	}
}

func TestAnEmptyListThatMayBeOutOfDateIsAnError(t *testing.T) {
	t.Parallel()
	w := surveytest.New(t, `[{name: m, input: {topic: metrics}}]`)
	w.Publish(`"open":1`, slices.Values([]processor.Decision{{Monitor: "m", Kind: processor.KindChange, Status: processor.Raised, Stream: "a", Time: epoch}}))
	c := newClient(t, Handler(w.Sources))
	c.ok("/api/v1/incidents")
	w.StopServers()
	w.WaitFor("Kafka to be missed", func() bool { return w.Sources[0].Alerts().Err != nil })
	var a answer
	if status := c.get("/api/v1/incidents", &a); status != 503 {
		t.Errorf("no incidents: %d %+v", status, a)
	}
	if a := c.ok("/api/v1/alerts"); len(a.Alerts) != 1 || !strings.Contains(fmt.Sprint(a.Warnings), "its alerts cannot be read") {
		t.Errorf("the alerts are %+v", a)
	}
}

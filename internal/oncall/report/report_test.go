package report

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func minute(n int) time.Time { return time.Unix(60*int64(n), 0).UTC() }

func write(t *testing.T, r *Report, run Run, wanted ...string) string {
	t.Helper()
	var page strings.Builder
	if err := r.Write(&page, run); err != nil {
		t.Fatal(err)
	}
	for _, want := range wanted {
		if !strings.Contains(page.String(), want) {
			t.Errorf("the report does not say %q", want)
		}
	}
	return page.String()
}

func TestALongRunIsCountedInFullAndListedInPart(t *testing.T) {
	const alerts = maxSpans + 1
	r := New(processor.NewMonitor("m", time.Minute))
	history := make([]processor.Point, 32)
	for i := range history {
		history[i] = processor.Point{Time: minute(i - 31), Value: float64(i)}
	}
	for n := range alerts {
		d := processor.Decision{
			Kind: processor.KindChange, Status: processor.Raised, Stream: fmt.Sprint("s", n), Time: minute(n),
			LogEvidence: new(float64(n * 7919 % alerts)), LogThreshold: new(0.0), History: history, // each margin once, out of order
		}
		r.Add(&d)
		if n%2 == 0 {
			d.Status, d.Time = processor.Cleared, minute(n+3)
			r.Add(&d)
		}
	}
	for rank, a := range r.listed[processor.KindChange] {
		if cleared := a.Time.Unix()/60%2 == 0; a.Margin() != float64(alerts-1-rank) || a.Open == cleared || cleared && a.Lasted() != "3m" {
			t.Fatalf("rank %d has the margin %v, is open: %v, and lasted %q", rank, a.Margin(), a.Open, a.Lasted())
		}
	}
	page := write(t, r, Run{From: minute(0), To: minute(alerts)}, "change 200,001", "the 200 strongest are listed", "too many alerts to show them by stream", "in each 1d")
	counted := 0
	for _, raised := range r.timeline.columns {
		counted += raised[processor.KindChange]
	}
	if counted != alerts || len(page) > 2<<20 || len(r.open) > maxListed {
		t.Errorf("the timeline counts %d of %d alerts, in %d bytes, with %d held open", counted, alerts, len(page), len(r.open))
	}
}

func TestAnAlertSaysWhatItWasAndWhyItCleared(t *testing.T) {
	r := New(processor.NewMonitor("m", time.Minute))
	r.Add(&processor.Decision{Kind: processor.KindChange, Status: processor.Raised, Stream: "a", Time: minute(1), Pattern: "stuck"})
	r.Add(&processor.Decision{Kind: processor.KindChange, Status: processor.Cleared, Stream: "a", Time: minute(5), Reason: processor.Accepted})
	write(t, r, Run{From: minute(0), To: minute(9)}, "It has repeated the same value", "00:05 UTC, accepted as the new normal")
}

func TestNamesStayText(t *testing.T) {
	const name = `<i title="x">'&` + "\u202e"
	r := New(processor.NewMonitor("m", time.Minute))
	r.Add(&processor.Decision{Kind: processor.KindAnomaly, Status: processor.Raised, Stream: name, Time: minute(1)})
	page := write(t, r, Run{Source: name, From: minute(0), To: minute(2), Warnings: []string{"about <i>"}}, `&lt;i title=\&#34;x\&#34;&gt;&#39;&amp;\u202e`)
	if strings.Contains(page, "<i ") || strings.Contains(page, "<i>") || strings.Contains(page, "\u202e") {
		t.Error("a name is in the page as it came")
	}
}

func TestAnEmptyRunSaysWhyItIsEmpty(t *testing.T) {
	m := processor.NewMonitor("m", time.Minute)
	m.Change = processor.NewChange()
	write(t, New(m), Run{Warnings: []string{"there was nothing to test"}, Patiences: []Patience{{Patience: time.Hour, Chosen: true}}},
		"No alert was raised", "There was nothing to test.", "<td>0.00</td>")
}

func TestCheckPathTouchesNothing(t *testing.T) {
	dir := t.TempDir()
	old := filepath.Join(dir, "old.html")
	if err := os.WriteFile(old, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, good := range map[string]bool{"old.html": true, "new.HTM": true, "data.csv": false, "missing/new.html": false} {
		if err := CheckPath(filepath.Join(dir, name)); (err == nil) != good {
			t.Errorf("%s: %v", name, err)
		}
	}
	left, _ := os.ReadDir(dir)
	if content, _ := os.ReadFile(old); len(left) != 1 || string(content) != "old" {
		t.Errorf("the directory holds %v, and the old report %q", left, content)
	}
}

func TestIncidentsAreCountedApartAndLinkToTheirAlerts(t *testing.T) {
	m := processor.NewMonitor("m", time.Minute)
	m.Incidents = processor.NewIncidents()
	r := New(m)
	member := processor.Decision{Kind: processor.KindChange, Status: processor.Raised, Stream: "a", Incident: "0", Time: minute(1)}
	r.Add(&member)
	for n := range maxListed + 50 {
		r.Add(&processor.Decision{
			Kind: processor.KindIncident, Status: processor.Raised, Incident: fmt.Sprint(n), Severity: processor.Notice, OnceIn: time.Hour, Time: minute(1),
		})
	}
	r.Add(&processor.Decision{
		Kind: processor.KindIncident, Status: processor.Cleared, Incident: "0", Severity: processor.Notice, OnceIn: time.Hour, Time: minute(2),
		Reason: processor.Merged, MergedInto: "wide",
	})
	r.Add(&processor.Decision{ // its raising was before the report's start
		Kind: processor.KindIncident, Status: processor.Updated, Incident: "wide", Severity: processor.Page, OnceIn: 72 * time.Hour, Time: minute(2),
		Members: []string{"a", "unlisted"}, Flagged: 30, Labels: map[string]string{"<i>": "<i>"},
	})
	page := write(t, r, Run{From: minute(0), To: minute(9)}, "<dd>251<small>1 page among them", "<dt>Alerts raised</dt><dd>1<", "the 200 rarest are listed",
		"about once in 3 days", `<li><a href="#a`+member.ID()+`"><bdi>a</bdi></a></li><li><bdi>unlisted`, "And 28 more.", `<a href="#iwide">merged into`)
	if _, first, _ := strings.Cut(page, `<details class="incident`); !strings.HasPrefix(first, ` bad" id="iwide"`) || strings.Contains(page, "<i>") {
		t.Error("the open page is not first, or a label is in the report as it came")
	}
}

func TestFamiliesAndNamesakesHaveTheirOwnAlertsAndRows(t *testing.T) {
	r := New(processor.NewMonitor("m", time.Minute))
	for kind, stream := range map[processor.Kind]string{processor.KindChange: "a/b/c", processor.KindGlobal: ""} {
		for _, host := range []string{"a", "a/b"} {
			r.Add(&processor.Decision{Kind: kind, Status: processor.Raised, Stream: stream, Labels: map[string]string{"host": host}, Time: minute(1)})
		}
		r.Add(&processor.Decision{Kind: kind, Status: processor.Cleared, Stream: stream, Labels: map[string]string{"host": "a"}, Time: minute(2)})
		if listed := r.listed[kind]; listed[0].Open || !listed[1].Open {
			t.Errorf("%s: the wrong alert cleared", kind)
		}
	}
	page := write(t, r, Run{From: minute(0), To: minute(9)}, "in 2 streams", `host=</bdi><bdi>a/b</bdi>`, "Something in this family changed")
	if lanes := strings.Count(page, `class="lane"`); lanes != 4 {
		t.Errorf("there are %d rows", lanes)
	}
}

package report

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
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
	if testing.Short() {
		t.Skip("it is long, and has one goroutine")
	}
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
	for rank, a := range r.listing.loose[processor.KindChange] {
		if cleared := a.Time.Unix()/60%2 == 0; a.Margin() != float64(alerts-1-rank) || a.Open == cleared || cleared && a.Lasted() != "3m" {
			t.Fatalf("rank %d has the margin %v, is open: %v, and lasted %q", rank, a.Margin(), a.Open, a.Lasted())
		}
	}
	page := write(t, r, Run{From: minute(0), To: minute(alerts)}, "change 200,001", "the 200 strongest are listed", "too many alerts to show them by stream", "in each 1d")
	counted := 0
	for _, raised := range r.timeline.columns {
		counted += raised[processor.KindChange]
	}
	if counted != alerts || len(page) > 2<<20 || len(r.listing.open) > maxListed {
		t.Errorf("the timeline counts %d of %d alerts, in %d bytes, with %d held open", counted, alerts, len(page), len(r.listing.open))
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

func TestFamiliesAndNamesakesHaveTheirOwnAlertsAndRows(t *testing.T) {
	r := New(processor.NewMonitor("m", time.Minute))
	for kind, stream := range map[processor.Kind]string{processor.KindChange: "a/b/c", processor.KindGlobal: ""} {
		for _, host := range []string{"a", "a/b"} {
			r.Add(&processor.Decision{Kind: kind, Status: processor.Raised, Stream: stream, Labels: map[string]string{"host": host}, Time: minute(1)})
		}
		r.Add(&processor.Decision{Kind: kind, Status: processor.Cleared, Stream: stream, Labels: map[string]string{"host": "a"}, Time: minute(2)})
		if listed := r.listing.loose[kind]; listed[0].Open || !listed[1].Open {
			t.Errorf("%s: the wrong alert cleared", kind)
		}
	}
	page := write(t, r, Run{From: minute(0), To: minute(9)}, "in 2 streams", `host=</bdi><bdi>a/b</bdi>`, "Something in this family changed")
	if lanes := strings.Count(page, `class="lane"`); lanes != 4 {
		t.Errorf("there are %d rows", lanes)
	}
}

func TestLongNamesShowWhereTheyDiffer(t *testing.T) {
	const cluster = "production/europe-west4/kubernetes-cluster-main/"
	for name, want := range map[string][]string{
		"in a part": {
			cluster + "cart/default-namespace/http.server.duration", "…/cart/…/http.server.duration",
			cluster + "login/default-namespace/http.server.duration", "…/login/…/http.server.duration",
		},
		"deep in a long part": {
			strings.Repeat("é", 50) + "1" + strings.Repeat("x", 50) + "/cpu", "…" + strings.Repeat("é", 13) + "1" + strings.Repeat("x", 12) + "…/cpu",
			strings.Repeat("é", 50) + "2" + strings.Repeat("x", 50) + "/cpu", "…" + strings.Repeat("é", 13) + "2" + strings.Repeat("x", 12) + "…/cpu",
		},
		"one begins the other": {cluster + "cpu", "…/cpu", cluster + "cpu.idle", "…/cpu.idle"},
		"short":                {"web-01/eth0/net.bytes", "web-01/eth0/net.bytes", "web-02/eth0/net.bytes", "web-02/eth0/net.bytes"},
	} {
		if got := tellApart([]string{want[0], want[2]}); got[0] != want[1] || got[1] != want[3] {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestNoTwoRowsOfTheTimelineLookAlike(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	parts := []string{"/", "/", "a", "b", "namespace-", "http.server.request.duration"}
	for range 200 {
		names := map[string]bool{}
		for range shownLanes {
			var name strings.Builder
			for range 3 + random.IntN(12) {
				name.WriteString(parts[random.IntN(len(parts))])
			}
			names[name.String()] = true
		}
		long := slices.Sorted(maps.Keys(names))
		short := tellApart(long)
		if len(slices.Compact(slices.Sorted(slices.Values(short)))) != len(long) {
			t.Fatalf("%q became %q", long, short)
		}
	}
}

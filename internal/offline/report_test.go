package offline

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/terminal"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// pass runs a monitor on ten streams with brief shifts of many sizes.
func pass(t *testing.T, m processor.Monitor, report string) *Run {
	t.Helper()
	notes, err := os.Create(filepath.Join(t.TempDir(), "notes"))
	if err != nil {
		t.Fatal(err)
	}
	defer notes.Close()
	r, err := NewRun(m, processor.EngineOptions{}, "", Options{Printer: terminal.NewTable(io.Discard), Notes: notes, Report: report})
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for n := range 2000 {
		var batch processor.Batch
		for stream := range 10 {
			value := random.NormFloat64()
			if n%50 < 8 && n/50%10 == stream {
				value += float64(n/50%7) / 2
			}
			batch.Add(processor.Observation{Stream: fmt.Append(nil, stream), Time: int64(n) * int64(time.Minute), Value: value})
		}
		if err := r.Observe(0, &batch); err != nil {
			t.Fatal(err)
		}
	}
	r.each((*processor.Engine).Flush)
	if err := r.Finish(); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestEachPatienceCountsWhatARunWithItRaises(t *testing.T) {
	m := processor.NewMonitor("m", time.Minute)
	m.Change = processor.NewChange()
	m.Change.Detector, m.Change.Mean, m.Change.SD, m.Change.Alpha = "gaussian", new(0.0), new(1.0), 1.0/1440
	reported := pass(t, m, filepath.Join(t.TempDir(), "report.html"))
	counts := map[int]bool{}
	for _, p := range reported.patiences {
		m.Change.Patience, m.Change.Alpha = p.Patience, 0
		if alone := pass(t, m, "").raised; alone != p.Alerts {
			t.Errorf("the report counts %d alerts at %v, and a run raises %d", p.Alerts, p.Patience, alone)
		}
		counts[p.Alerts] = true
	}
	if len(counts) < 4 || !reported.first.Equal(time.Unix(0, 0)) {
		t.Errorf("the counts are %v, and the first tick is %v", counts, reported.first)
	}
}

func TestEachPageEveryCountsWhatARunWithItPages(t *testing.T) {
	if testing.Short() {
		t.Skip("it is long, and has one goroutine")
	}
	m := processor.NewMonitor("m", time.Minute)
	m.Labels = &[]string{"host"}
	m.Change, m.Incidents = processor.NewChange(), processor.NewIncidents()
	m.Change.Detector, m.Change.Mean, m.Change.SD, m.Change.Per = "gaussian", new(0.0), new(1.0), []string{"host"}
	path := filepath.Join(t.TempDir(), "report.html")
	reported := pass(t, m, path)
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	counts := map[int]bool{}
	for _, p := range reported.pagers {
		m.Incidents.PageEvery = p.PageEvery
		alone, name := pass(t, m, "").incidents.Pages, human.FormatDuration(p.PageEvery)
		row := regexp.MustCompile(`(?s)id="pagers".*?<td>` + name + `\b.*?</td><td>(\d+)<`).FindSubmatch(page)
		list := regexp.MustCompile(`(?s)What ` + name + ` .*?</details>`).Find(page)
		if listed := bytes.Count(list, []byte("<li>")); string(row[1]) != fmt.Sprint(alone) || listed != alone {
			t.Errorf("at %s the report counts %s pages and lists %d, and a run has %d", name, row[1], listed, alone)
		}
		counts[alone] = true
	}
	if charts := bytes.Count(page, []byte(`class="chart course"`)); len(counts) < 3 || charts != reported.raised {
		t.Errorf("the counts are %v, and %d of %d alerts have their stream's whole span", counts, charts, reported.raised)
	}
}

func TestOtherPatiencesSuitTheTick(t *testing.T) {
	if got, want := otherPatiences(day, time.Minute), []time.Duration{time.Hour, 6 * time.Hour, 7 * day, 30 * day, 365 * day}; !slices.Equal(got, want) {
		t.Errorf("by the minute: %v, want %v", got, want)
	}
	if got, want := otherPatiences(100*day, day), []time.Duration{30 * day, 365 * day, 3650 * day}; !slices.Equal(got, want) {
		t.Errorf("by the day: %v, want %v", got, want)
	}
}

func TestTheSummaryCountsIncidentsApartFromAlerts(t *testing.T) {
	m := processor.NewMonitor("m", time.Minute)
	m.Labels = &[]string{"host"}
	m.Change = processor.NewChange()
	m.Change.Detector, m.Change.Mean, m.Change.SD, m.Change.Per = "gaussian", new(0.0), new(1.0), []string{"host"}
	without := pass(t, m, "")
	m.Incidents = processor.NewIncidents()
	with := pass(t, m, filepath.Join(t.TempDir(), "report.html"))

	alerts := without.summary(without.noteHealth())
	want := fmt.Sprintf("%s %d incidents, with %s among them.", alerts, with.incidents.Incidents, count(with.incidents.Pages, "page"))
	if got := with.summary(with.noteHealth()); got != want || with.incidents.Incidents < 2 || !strings.HasSuffix(alerts, "of 1d in each of 10 families.") {
		t.Errorf("got %q, want %q", got, want)
	}
	if counted := with.patiences[0].Alerts; counted != without.raised {
		t.Errorf("the report counts %d alerts of %d", counted, without.raised)
	}
}

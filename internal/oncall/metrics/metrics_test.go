package metrics

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alertmanager"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func scraped(aggregator task.Phase) string {
	m := &config.Monitor{Monitor: processor.NewMonitor("m", time.Minute)}
	m.Change = processor.NewChange()
	m.Incidents = processor.NewIncidents()
	w := httptest.NewRecorder()
	Handler(Instance{
		Monitors: []task.Monitor{{Monitor: m}},
		Ready:    func() error { return nil },
		Senders:  []*alertmanager.Sender{{URL: "http://localhost:9093"}},
		Counts: func(string) task.Counts {
			return task.Counts{
				Records: 7, DeadLetters: map[string]int64{"garbled": 2}, Skipped: map[string]int64{"null": 1},
				Decisions: map[task.Outcome]int64{{Kind: processor.KindIncident, Status: processor.Updated}: 3},
			}
		},
		Tasks: func() []task.Status {
			return []task.Status{
				{Monitor: "m", Role: task.Worker, Partition: 3, Phase: task.Idle, Lag: 5, Err: errors.New("x"), Checkpointed: time.Unix(100, 0)},
				{Monitor: "m", Role: task.Aggregator, Phase: aggregator, Health: health.Snapshot{Streams: 40, Families: 4, Incidents: 2, Decided: time.Unix(60, 0)}},
			}
		},
	}).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return w.Body.String()
}

func TestAScrapeShowsTheInstance(t *testing.T) {
	text := scraped(task.Running)
	for _, want := range []string{
		`ready 1`, `records_total{monitor="m"} 7`, `skipped_total{monitor="m",reason="null"} 1`,
		`dead_letters_total{monitor="m",reason="garbled"} 2`, `dead_letters_total{monitor="m",reason="late"} 0`,
		`decisions_total{kind="change",monitor="m",status="raised"} 0`, `task_lag_offsets{monitor="m",partition="3",role="worker"} 5`,
		`task_failing{monitor="m",partition="3",role="worker"} 1`, `streams{monitor="m"} 40`, `last_tick_timestamp_seconds{monitor="m"} 60`,
		`decisions_total{kind="incident",monitor="m",status="updated"} 3`, `open_incidents{monitor="m"} 2`, `families{monitor="m"} 4`,
	} {
		if !strings.Contains(text, "\nshiftwatch_"+want+"\n") {
			t.Errorf("there is no %s", want)
		}
	}
	if strings.Contains(scraped(task.Recovering), "shiftwatch_streams") {
		t.Error("an aggregator that is recovering speaks for the fleet")
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("..", "..", "..", path))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func names(text string) []string {
	return slices.Compact(slices.Sorted(slices.Values(regexp.MustCompile(`shiftwatch_\w+`).FindAllString(text, -1))))
}

func TestTheManualAndTheExamplesNameRealMetrics(t *testing.T) {
	served := names(scraped(task.Running))
	if documented := names(read(t, "docs/monitoring.md")); !slices.Equal(documented, served) {
		t.Errorf("the manual lists %v, and there are %v", documented, served)
	}
	for _, name := range names(read(t, "examples/prometheus-rules.yaml") + read(t, "examples/grafana-dashboard.json")) {
		if !slices.Contains(served, name) {
			t.Errorf("an example uses %s, which is not served", name)
		}
	}
}

func TestPrometheusAcceptsTheMetricsRulesAndQueries(t *testing.T) {
	if _, err := exec.LookPath("promtool"); err != nil {
		t.Skip("promtool is not on PATH")
	}
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	if err := json.Unmarshal([]byte(read(t, "examples/grafana-dashboard.json")), &dashboard); err != nil || len(dashboard.Panels) == 0 {
		t.Fatal("the dashboard has no panels:", err)
	}
	queries := "groups:\n- name: dashboard\n  rules:\n"
	for i, panel := range dashboard.Panels {
		for j, target := range panel.Targets {
			queries += fmt.Sprintf("  - {record: 'panel:%d:%d', expr: %q}\n", i, j, strings.ReplaceAll(target.Expr, "$__rate_interval", "1m"))
		}
	}
	path := filepath.Join(t.TempDir(), "dashboard.yaml")
	if err := os.WriteFile(path, []byte(queries), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, args := range [][]string{{"check", "metrics"}, {"check", "rules", path}, {"test", "rules", "../../../examples/prometheus-rules.test.yaml"}} {
		promtool := exec.Command("promtool", args...)
		promtool.Stdin = strings.NewReader(scraped(task.Running))
		if output, err := promtool.CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", args, err, output)
		}
	}
}

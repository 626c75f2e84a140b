package integration

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestExitStatuses(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "short.csv", "time,value\n2026-01-05 00:00,1\n2026-01-05 00:01,2\n2026-01-05 00:02,1\n")
	for _, c := range []struct {
		args   []string
		status int
		says   string
	}{
		{[]string{"scan", file}, 0, "too short to judge"},
		{[]string{"scan", file + ".absent"}, 2, "short.csv.absent"},
		{[]string{"state", "show", "--config", writeFile(t, "closed.yaml", "kafka: {brokers: "+closedPort(t)+"}\nmonitors: [{name: a, input: {topic: b}}]")}, 1, "refused"},
		{[]string{"scan"}, 2, "scan --help"},
		{[]string{"scan", file, "--value", "cpu"}, 2, "cpu"},
		{[]string{"scan", file, "--format", "xml"}, 2, "jsonl"},
		{[]string{"scan", file, "--patience", "1s"}, 2, "longer than the tick"},
		{[]string{"scan", file, "--tick", "soon"}, 2, "--tick"},
		{[]string{"simulate", "--runs", "2", "--streams", "2", "--config", writeFile(t, "per.yaml", "monitors: {name: a, change: {detector: gaussian, per: host}}")}, 0, "one family"},
		{[]string{"scna"}, 2, "scan"},
		{[]string{"state"}, 2, "state show"},
		{[]string{"run"}, 2, "config"},
		{[]string{"run", "--config", writeFile(t, "typo.yaml", "monitors:\n  - name: a\n    tik: 1m\n")}, 2, "typo.yaml:3"},
		{[]string{"run", "--config", writeFile(t, "no-topic.yaml", "monitors:\n  - name: a\n")}, 2, "input.topic"},
	} {
		if r := call(t, c.args...); r.status != c.status || !strings.Contains(r.stderr, c.says) {
			t.Errorf("%v: status %d, want %d with %q:\n%s", c.args, r.status, c.status, c.says, r.stderr)
		}
	}
}

// closedPort returns a loopback address on which nothing listens.
func closedPort(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	return listener.Addr().String()
}

func TestScanGivesTheSameDecisionsForLongAndWideInAnyOrder(t *testing.T) {
	t.Parallel()
	wide, long := []string{"ts,a,b"}, []string{}
	for n := range 40 {
		a, b := float64(n%3)-1, float64(n/25*4)
		wide = append(wide, fmt.Sprintf("%s,%v,%v", minute(n).Format(time.RFC3339), a, b))
		long = append(long, fmt.Sprintf("a,%d,%v", minute(n).Unix(), a), fmt.Sprintf("b,%d,%v", minute(n).Unix(), b))
	}
	slices.Reverse(long)
	config := writeFile(t, "c.yaml", "monitors:\n  - name: m\n    change: {detector: gaussian, mean: 0, sd: 1}\n")
	scan := func(rows []string) []string {
		return succeed(t, "scan", "--config", config, writeFile(t, "rows.csv", strings.Join(rows, "\n")), "--format", "csv").lines()
	}
	got := scan(wide)
	sameLines(t, "long", scan(append([]string{"metric,ts,value"}, long...)), got)
	if len(got) != 2 {
		t.Errorf("want a header and one alert: %v", got)
	}
}

func TestScanIgnoresPeriodsInItsZoneAndNamesUnusedSettings(t *testing.T) {
	t.Parallel()
	rows := []string{"ts,value"}
	for n := range 120 {
		value := 0
		if n >= 30 && n < 40 {
			value = 9
		}
		rows = append(rows, fmt.Sprintf("%s,%d", minute(n).Format(time.RFC3339), value))
	}
	file := writeFile(t, "rows.csv", strings.Join(rows, "\n"))
	config := writeFile(t, "c.yaml", `
monitors:
  - name: m
    input: {time_zone: Europe/Berlin}
    ignore: {from: 2026-01-05 01:30, to: 2026-01-05 01:40}
    change: {detector: gaussian, mean: 0, sd: 1, direction: up}`)
	ignored := succeed(t, "scan", "--config", config, file)
	contains(t, ignored.stdout, "0 alerts raised", "110 ticks")
	contains(t, ignored.stderr, "change.direction has no effect with detector gaussian")
	judged := succeed(t, "scan", "--config", config, file, "--time-zone", "UTC")
	contains(t, judged.stdout, "1 alert raised and 1 cleared", "recovered; ")
}

func TestReplaySeeksWarmsUpAndLeavesTheServiceAlone(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 3)
	records := fleet(9, 0, 300)
	for i, r := range records {
		r.Timestamp = time.Now().Add(-time.Hour) // as in a backfill: it says nothing of the event time
		if i%2 == 0 {
			r.Timestamp = minute(i / 9)
		}
	}
	w.produce(records...)
	config := w.config(pointInput, gaussian)
	from, to := minute(157).Format(time.RFC3339), minute(250).Format(time.RFC3339)
	want := slices.DeleteFunc(w.replay(config), func(line string) bool {
		at := field(t, []string{line}, "time")[0]
		return at < from || at >= to
	})
	sameLines(t, "warmed up", w.replay(config, "--from", from, "--to", to, "--warm-up", "1d", "--output-topic", w.name+".replayed"), want)
	sameLines(t, "published", w.follow(w.name+".replayed").waitFor(len(want)), want)
	if cold := w.replay(config, "--from", from, "--to", to); len(cold) == 0 || slices.Equal(cold, want) {
		t.Errorf("without a warm-up, %d decisions, the same as with one: %v", len(cold), slices.Equal(cold, want))
	}

	contains(t, succeed(t, "state", "show", "--config", config).stdout, "has decided no tick yet")
	if r := call(t, "replay", "--config", config, "--output-topic", w.name+".decisions"); r.status != 2 {
		t.Errorf("a replay into the live output ended with %d", r.status)
	}
}

func TestANewMonitorWarmsUpWithoutPagingAnyone(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 1)
	now := time.Now().Truncate(time.Minute)
	for n := -100; n < -5; n++ {
		w.produce(point("old", now.Add(time.Duration(n)*time.Minute), 9), point("new", now.Add(time.Duration(n)*time.Minute), 50+float64(n%2)))
	}
	config := w.config(pointInput+", warm_up: 1d", "idle_after: 1s\nchange: {detector: e-value, clear_after: 0, recover: false}")
	w.run(config)
	w.waitUntilDecided(config, now.Add(-6*time.Minute))
	for n := 1; n <= 3; n++ {
		w.produce(point("new", now.Add(time.Duration(n)*time.Minute), 0), point("old", now.Add(time.Duration(n)*time.Minute), 9))
	}
	// Both were raised in the history. Only a warm monitor knows of an alert to clear.
	contains(t, w.decisions().waitFor(1)[0], `"stream":"new"`, `"status":"cleared"`)
}

func TestAChangedConfigurationKeepsTheStateOrSaysWhatToDo(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 2)
	w.produce(fleet(6, 0, 38)...)
	config, decisions := w.config(pointInput, gaussian), w.decisions()
	instance := w.run(config)
	before := w.replay(config)
	decisions.waitFor(len(before))
	w.waitUntilDecided(config, minute(37))

	reshaped := w.config(pointInput, "tick: 2m\n"+gaussian)
	refused := w.run(reshaped).wait()
	contains(t, refused.stderr, "tick 1m0s", "2m0s", "state reset")
	if refused.status != 2 {
		t.Errorf("a new tick ended with %d", refused.status)
	}
	contains(t, call(t, "state", "reset", "--config", reshaped).stderr, "stop them first")
	instance.stop()

	// With the state kept, the alert of minute 37 is cleared under the new procedure, and not raised again.
	holm := w.config(pointInput, strings.Replace(gaussian, "global", "procedure: holm, global", 1))
	w.produce(fleet(6, 38, 100)...)
	instance = w.run(holm)
	w.waitUntilDecided(holm, minute(99))
	last := w.replay(holm, "--from", minute(90).Format(time.RFC3339), "--warm-up", "1d")
	waitFor(t, "the last decision", func() bool { return slices.Contains(decisions.values(), last[len(last)-1]) })
	after := decisions.values()[len(before):]
	if i := slices.Index(field(t, after, "stream"), "host-3"); !strings.Contains(after[i], `"cleared"`) || !strings.Contains(after[i], "e-d-holm") {
		t.Errorf("the open alert went on with %s", after[i])
	}
	instance.stop()

	open := w.standing().Open
	succeed(t, "state", "reset", "--config", reshaped)
	byReset := decisions.waitFor(len(before) + len(after) + open)[len(before)+len(after):]
	sameLines(t, "the reset's reasons", slices.Compact(field(t, byReset, "reason")), []string{"gone"})

	w.produce(fleet(6, 100, 160)...)
	w.run(reshaped)
	fresh := w.replay(reshaped, "--from", minute(100).Format(time.RFC3339), "--warm-up", "1d")
	waitFor(t, "the last decision", func() bool { return slices.Contains(decisions.values(), fresh[len(fresh)-1]) })
	since := decisions.values()[len(before)+len(after)+open:]
	raisedAnew := since[:max(0, len(since)-len(fresh))]
	sameLines(t, "what was open again", slices.Compact(field(t, raisedAnew, "status")), []string{"raised"})
	sameLines(t, "after a reset", since[len(raisedAnew):], fresh)
}

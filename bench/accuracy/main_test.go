package main

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// In the generated file, cpu jumps in the first incident and nothing happens in the second.
const generatedLabels = `[{"file": "web.csv.gz", "tick_seconds": 60,
	"scored_from": "2026-01-05T12:00:00Z", "scored_to": "2026-01-06T00:00:00Z", "incidents": [
	{"start": "2026-01-05T22:00:00Z", "end": "2026-01-05T22:09:00Z"},
	{"start": "2026-01-05T15:00:00Z", "end": "2026-01-05T15:09:00Z", "streams": ["cpu"]}]}]`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, []byte(text), 0o755))
}

// generate writes a set of one file, with a day of one metric, and returns its folder.
func generate(t *testing.T, parent, name, labels string) string {
	t.Helper()
	var packed bytes.Buffer
	file := gzip.NewWriter(&packed)
	random := rand.New(rand.NewPCG(1, 2))
	fmt.Fprintln(file, "time,cpu")
	for n := range 1441 {
		value := 10 + random.NormFloat64()
		if n >= 900 && n < 910 {
			value += 100
		}
		fmt.Fprintf(file, "%s,%.3f\n", minute(n).Format(time.RFC3339), value)
	}
	must(t, file.Close())
	folder := filepath.Join(parent, name)
	write(t, filepath.Join(folder, "web.csv.gz"), packed.String())
	write(t, filepath.Join(folder, labelsFile), labels)
	return folder
}

func script(t *testing.T, body string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "program")
	write(t, path, "#!/bin/sh\n"+body+"\n")
	return path
}

func accuracy(args ...string) (string, error) {
	var out strings.Builder
	cmd := command()
	cmd.SetOut(&out)
	cmd.SetArgs(args)
	err := cmd.Execute()
	return out.String(), err
}

func hasRows(t *testing.T, table string, rows ...string) {
	t.Helper()
	cells := regexp.MustCompile(` {2,}`).ReplaceAllString(table, "|")
	for _, row := range rows {
		if !strings.Contains(cells, row) {
			t.Errorf("no row %q in\n%s", row, table)
		}
	}
}

func TestRunBuildsAndScoresTheProcessor(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds the processor")
	}
	data := t.TempDir()
	generate(t, data, "half", generatedLabels)
	generate(t, data, "whole", strings.ReplaceAll(generatedLabels, "T22:0", "T15:0"))
	write(t, filepath.Join(data, "unlabelled", "notes.txt"), "")
	table, err := exec.Command("./run", data, "--", "--patience", "30d").CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, table)
	}
	hasRows(t, string(table),
		"Shiftwatch|half|2|1|0.00|1.00|0.67 (--patience 30d)|50.0",
		"Shiftwatch|whole|2|2|0.00|1.00|1.00 (--patience 30d)|100.0",
		"Shiftwatch|mean|0.833",
	)
}

func TestOnlyRaisedDecisionsAreAlerts(t *testing.T) {
	processor := script(t, `
echo '{"kind": "change", "status": "raised", "stream": null, "time": "2026-01-05T15:00:00Z"}'
echo '{"kind": "change", "status": "cleared", "stream": "cpu", "time": "2026-01-05T18:00:00Z"}'
echo '{"kind": "silence", "status": "raised", "stream": "cpu", "time": "2026-01-05T22:00:00Z"}'`)
	text, err := accuracy(generate(t, t.TempDir(), "web", generatedLabels), "--processor", processor, "--json")
	must(t, err)
	var methods []method
	must(t, json.Unmarshal([]byte(text), &methods))
	if got := methods[0].Sets[0].BestF1; got.Caught != 1 || got.False != 0 {
		t.Errorf("got %+v, want one caught and none false", got)
	}
}

func TestARivalIsShownAtItsBestAndItsAnswersAreKept(t *testing.T) {
	// Rows 900 and 1320 start the incidents. Row 1350 is too late for NAB, but in time for F1.
	rival := script(t, `while read -r question; do echo '[
{"method": "limit", "setting": "low", "rows": [800, 804, 900, 1320]},
{"method": "limit", "setting": "middle", "rows": [900, 1350]},
{"method": "limit", "setting": "high", "rows": [900]}]' | tr -d '\n'; echo; done`)
	folder := generate(t, t.TempDir(), "web", generatedLabels)
	args := []string{folder, "--processor", script(t, "exit 0"), "--rival", rival, "--keep", filepath.Join(t.TempDir(), "kept")}
	const want = "limit|web|2|2|0.00|1.00|1.00 (middle)|97.2 (low)*"

	table, err := accuracy(args...)
	must(t, err)
	hasRows(t, table, want)

	must(t, os.Remove(rival))
	table, err = accuracy(args...)
	must(t, err)
	hasRows(t, table, want)
}

func TestBadInputIsOneClearLine(t *testing.T) {
	edited := func(old, replacement string) string {
		return generate(t, t.TempDir(), "web", strings.Replace(generatedLabels, old, replacement, 1))
	}
	good := generate(t, t.TempDir(), "web", generatedLabels)
	silent := script(t, "exit 0")
	failing := script(t, "echo out of >&2; echo luck >&2; exit 3")
	chatty := script(t, "read -r question; echo hello")
	wild := script(t, `read -r question; echo '[{"rows": [1441]}]'`)
	for want, args := range map[string][]string{
		"name a folder":                            {},
		"no such file or directory":                {filepath.Join(good, "absent")},
		"has no labels.json":                       {t.TempDir()},
		"not a JSON list of labels":                {edited("[", "")},
		"it lists no file":                         {edited(generatedLabels, "[]")},
		"gone.csv.gz: no such file":                {edited("web", "gone")},
		"entry 1: tick_seconds":                    {edited("60", "0")},
		"entry 1: it needs a scored_from":          {edited("scored_to", "to")},
		"incident 1 needs a start":                 {edited("22:09", "21:09")},
		"incident 1 is outside":                    {edited("06T00", "05T20")},
		"flags for scan go after --":               {good, "--patience", "7d"},
		"scan failed (exit status 3): out of luck": {good, "--processor", failing},
		"not a decision":                           {good, "--processor", chatty},
		"): out of luck":                           {good, "--rival", failing},
		"not an answer":                            {good, "--rival", chatty},
		"row 1441 of a series of 1441":             {good, "--rival", wild},
	} {
		_, err := accuracy(append([]string{"--processor", silent}, args...)...)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %v, want one line with %q", err, want)
		}
	}
}

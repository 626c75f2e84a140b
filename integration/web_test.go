package integration

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	anyPort = `http: {listen: "127.0.0.1:0"}`
	// onEValues raises at a large e-value, and clears at the next 0.
	onEValues = "grace: 0s\nchange: {detector: e-value, patience: 1h, clear_after: 0}"
	markup    = `<img src=x onerror="document.title='ran'">&amp;`
)

// page waits for an instance to say where its page is.
func (p *process) page() (url string) {
	p.t.Helper()
	p.waitForLog("/\n")
	return regexp.MustCompile(`http://127\.0\.0\.1:\d+/`).FindString(p.stderr.String())
}

// fetch returns a status and a body, or 0 and why there was none.
func fetch(url string) (status int, body string) {
	response, err := http.Get(url)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	data, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(data)
}

func waitForText(t *testing.T, url, text string) (body string) {
	t.Helper()
	waitFor(t, fmt.Sprintf("%s to say %q", url, text), func() bool {
		_, body = fetch(url)
		return strings.Contains(body, text)
	})
	return body
}

// betting returns e-values for the minutes [from, to): overwhelming for the streams that are named, and
// nothing for the others of "a", "b" and markup.
func betting(from, to int, alerting ...string) (records []*kgo.Record) {
	for n := from; n < to; n++ {
		for _, stream := range []string{"a", "b", markup} {
			value := 0.0
			if slices.Contains(alerting, stream) {
				value = 1000
			}
			records = append(records, point(stream, minute(n), value))
		}
	}
	return records
}

func TestEveryInstanceShowsTheWholeFleet(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 1)
	config := w.config(pointInput, onEValues, anyPort)
	first := w.run(config)
	w.produce(append(betting(0, 5, "a"), point("a", minute(0), 0), &kgo.Record{Value: []byte("{")})...)
	w.produce(betting(5, 7, "a")...)
	waitForText(t, first.page()+"metrics", fmt.Sprintf(`shiftwatch_decisions_total{kind="change",monitor=%q,status="raised"} 1`, w.name))

	second := w.run(config) // it has seen none of that happen
	for _, instance := range []*process{first, second} {
		waitForText(t, instance.page()+"readyz", "ok")
		waitForText(t, instance.page(), "after 23 records")
		waitForText(t, instance.page(), "<dt>Streams</dt><dd>3<")
		contains(t, waitForText(t, instance.page(), `<bdi class="name">a</bdi>`), "<title>(1) Shiftwatch",
			"<dt>Late records</dt><dd>1<", "<dt>Other dead letters</dt><dd>1<small>garbled")
	}
	first.stop()
	w.produce(betting(7, 10)...)
	contains(t, waitForText(t, second.page(), "No open alerts"), "lasted 7m")
}

// hangingUp returns the address of a server that hangs up on everybody.
func hangingUp(t *testing.T) string {
	server, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = server.Close() })
	go func() {
		for connection, err := server.Accept(); err == nil; connection, err = server.Accept() {
			_ = connection.Close()
		}
	}()
	return server.Addr().String()
}

func TestWithoutKafkaAnInstanceIsAliveAndNotReady(t *testing.T) {
	t.Parallel()
	broker := hangingUp(t)
	configure := func(listen string) string {
		return writeFile(t, "shiftwatch.yaml", fmt.Sprintf("{kafka: {brokers: [%q]}, redis: {url: 'redis://%[1]s'}, http: {listen: %q}, monitors: [{name: m, input: {topic: t}}]}", broker, listen))
	}
	instance := start(t, "run", "--config", configure("127.0.0.1:0"))
	for path, want := range map[string]int{"healthz": 200, "readyz": 503, "metrics": 200} {
		if status, body := fetch(instance.page() + path); status != want {
			t.Errorf("/%s answers %d, want %d: %s", path, status, want, body)
		}
	}
	contains(t, waitForText(t, instance.page(), "Not known"), "cannot be read")
	instance.stop()

	if r := call(t, "run", "--config", configure(broker)); r.status != 1 || !strings.Contains(r.stderr, "is taken") {
		t.Errorf("on a port that is taken: status %d, %s", r.status, r.stderr)
	}
}

const fitsTheWindow = `document.documentElement.scrollWidth <= innerWidth`

func TestThePageInABrowser(t *testing.T) {
	t.Parallel()
	b, w := newBrowser(t), newWorld(t, 1)
	instance := w.run(w.config(pointInput, onEValues, `http: {listen: "127.0.0.1:0", token: key}`))
	b.open(strings.Replace(instance.page(), "//", "//anyone:key@", 1), 360)
	b.waitFor(`$("main").innerText.includes("waiting for records")`)

	// From here on, the page must keep itself up to date.
	w.produce(append(betting(0, 4), betting(4, 6, "a", markup)...)...)
	b.waitFor(`$$("#open .alert").length === 2`)
	b.expect(`$(".alert .name").textContent`, markup)
	b.expect(`document.title + document.images.length`, "(2) Shiftwatch0")
	b.expect(`$$(".chart").length`, "0")
	b.value(`$(".alert summary").click()`)
	b.expect(`$$(".chart").length + " " + $$(".why").length`, "2 1")
	b.expect(`getComputedStyle($(".chart path.value")).fill`, "none") // so the style sheet was let through
	b.expect(fitsTheWindow, "true")

	w.produce(betting(6, 9, "a")...)
	b.waitFor(`$$("#open .alert").length === 1`)
	b.expect(`$("#recent .alert[open] .name").textContent + $("#recent .outcome").className`, markup+"outcome recovered")

	b.search("IMG")
	b.waitFor(`$$(".alert").length === 1 && $("#open").innerText.includes("No open alert matches")`)
	b.expect(`location.search + " " + document.activeElement.type`, "?q=IMG search")
	b.expect(`performance.getEntriesByType("resource").filter((r) => r.initiatorType !== "fetch").length`, "0")

	instance.stop()
	b.waitFor(`$$("#offline").length === 1 && $$(".alert").length === 1`)
}

func TestAReportInABrowser(t *testing.T) {
	t.Parallel()
	b, w := newBrowser(t), newWorld(t, 2)
	w.produce(fleet(20, 0, 200)...)
	config, path := w.config(pointInput, gaussian), filepath.Join(t.TempDir(), "report.html")
	count := func(flags ...string) string {
		return fmt.Sprint(strings.Count(strings.Join(w.replay(config, append(flags, "--from", "2026-01-05T01:00:00Z", "--warm-up", "1h")...), ""), `"kind":"change","status":"raised"`))
	}
	daily, yearly := count("--report", path), count("--patience", "365d")

	b.open("file://"+path, 360)
	b.expect(`$("h1 + p").textContent`, "2026-01-05 01:00 to 2026-01-05 03:20 UTC")
	b.expect(`$$(".alert.change").length + " " + $("tr.chosen").cells[1].textContent`, daily+" "+daily)
	b.expect(`[...$("tbody tr:last-child").cells].slice(0, 2).map((c) => c.textContent).join()`, "365d,"+yearly)
	b.expect(fitsTheWindow+` && $$(".lane").length > 1 && performance.getEntriesByType("resource").length === 0`, "true")
	b.search("HOST-7")
	b.expect(`[...new Set($$(".alert").map((a) => a.querySelector(".name").textContent))].join()`, "host-7")
	b.search("nobody")
	b.expect(`$$("#unmatched").length`, "1")
}

func TestScanWritesAReportAndNeverOverItsInput(t *testing.T) {
	t.Parallel()
	const rows = "time,value\n2026-01-05,1\n2026-01-06,2\n"
	data, path := writeFile(t, "data.csv", rows), filepath.Join(t.TempDir(), "report.html")
	if with, without := succeed(t, "scan", data, "--report", path), succeed(t, "scan", data); with.stdout != without.stdout {
		t.Errorf("--report changed the output to %q", with.stdout)
	}
	report, err := os.ReadFile(path)
	must(t, err)
	contains(t, string(report), "<h1><bdi>data.csv</bdi>", "too short to judge")

	r := call(t, "scan", "--report", data, data)
	if left, _ := os.ReadFile(data); r.status != 2 || string(left) != rows {
		t.Errorf("status %d, and the data is now %q", r.status, left)
	}
}

package integration

import (
	"encoding/csv"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestAReportOfIncidentsInABrowser(t *testing.T) {
	t.Parallel()
	const cluster = "production.europe-west4.kubernetes-cluster-main."
	b := newBrowser(t)
	var rows strings.Builder
	table := csv.NewWriter(&rows)
	must(t, table.Write([]string{"ts", "service", "host", "value"}))
	for n := range 200 {
		for from, service := range map[int]string{50: "cart", 120: markup} {
			for _, host := range []string{"alpha", "beta"} {
				value := 100
				if from <= n && n < from+3 {
					value = map[string]int{"alpha": 50, "beta": 5}[host]
				}
				must(t, table.Write([]string{minute(n).Format(time.RFC3339), cluster + service, host, fmt.Sprint(value)}))
			}
		}
	}
	table.Flush()
	config := writeFile(t, "c.yaml", `monitors: [{name: m, input: {time: ts, stream: [service, host], values: value},
  change: {detector: gaussian, mean: 100, sd: 1, per: [service]}, incidents: {}}]`)
	path := filepath.Join(t.TempDir(), "report.html")
	succeed(t, "scan", writeFile(t, "data.csv", rows.String()), "--config", config, "--report", path)

	b.open("file://"+path, 390)
	const shown = `$$(".incident").length + ":" + $$(".alert").map((a) => a.querySelector(".name").textContent.split("/").pop()).join()`
	b.expect(shown, "2:")
	b.expect(`new Set($$(".timeline bdi").map((n) => n.textContent)).size + " " + $$(".timeline bdi").some((n) => n.scrollWidth > n.clientWidth)`, "4 false")
	b.search("ALPHA")
	b.expect(shown+` + $$("#timeline").length`, "2:alpha,alpha0")
	b.search("onerror")
	b.expect(shown, "1:")
	b.value(`$$(".incident")[0].open = true; $$(".alert")[0].open = true`)
	b.expect(shown, "1:beta,alpha")
	b.expect(fitsTheWindow+` && $$(".course").length === 1 && $("img") === null`, "true")
	b.search("nobody")
	b.expect(shown+` + $$("#unmatched").length`, "0:1")
	b.search(" ")
	b.expect(`$$(".incident, #timeline, #pagers").length + " " + $$("#unmatched").length`, "4 0")
}

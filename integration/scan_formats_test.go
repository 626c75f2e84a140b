package integration

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

// latencies calls write for 200 ticks of five minutes on three hosts. From the 150th, web-2 is slow.
func latencies(write func(host string, time int, seconds float64)) {
	noise := rand.New(rand.NewPCG(1, 2))
	for _, host := range []string{"db-1", "web-1", "web-2"} {
		for tick := range 200 {
			seconds := 0.4 + 0.03*noise.NormFloat64()
			if host == "web-2" && tick >= 150 {
				seconds++
			}
			write(host, 1767225600+300*tick, seconds)
		}
	}
}

func latencyTable(slow string) string {
	table := "time,host,latency\n"
	latencies(func(host string, time int, seconds float64) {
		cell := fmt.Sprintf("%.0f ms", 1000*seconds)
		if seconds >= 1 {
			cell = fmt.Sprintf("%.2f %s", seconds, slow)
		}
		table += fmt.Sprintf("%d,%s,%s\n", time, host, cell)
	})
	return table
}

func TestScanFindsOneChangeInEachKindOfFile(t *testing.T) {
	pairs := map[string][]string{}
	var influx, graphite string
	var results []string
	latencies(func(host string, time int, seconds float64) {
		pairs[host] = append(pairs[host], fmt.Sprintf(`[%d,"%.3f"]`, time, seconds))
		influx += fmt.Sprintf("http,host=%s latency=%.3f %d000000000\n", host, seconds, time)
		graphite += fmt.Sprintf("http.latency;host=%s %.3f %d\n", host, seconds, time)
	})
	for host, values := range pairs {
		results = append(results, fmt.Sprintf(`{"metric":{"host":%q},"values":[%s]}`, host, strings.Join(values, ",")))
	}
	byFields := writeFile(t, "pairs.yaml", `monitors: [{name: q, input: {points: values, stream: [metric.host], time: "0", values: ["1"]}}]`)
	measured := writeFile(t, "max.yaml", `monitors: [{name: q, tick: 5m, input: {stream: [host]}, measures: [{name: worst, of: latency, reduce: max}]}]`)
	for name, c := range map[string]struct{ file, config string }{
		"units":         {file: latencyTable("s")},
		"measured rows": {latencyTable("s"), measured},
		"Influx":        {file: influx},
		"Graphite":      {file: graphite},
		"range query":   {file: `{"status":"success","data":{"resultType":"matrix","result":[` + strings.Join(results, ",") + "]}}"},
		"pairs":         {strings.Join(results, "\n"), byFields},
	} {
		t.Run(name, func(t *testing.T) {
			r := succeed(t, "scan", "--format", "jsonl", "--config", c.config, writeFile(t, "data", c.file))
			if len(r.lines()) != 1 {
				t.Fatalf("%s%s", r.stdout, r.stderr)
			}
			contains(t, r.stdout, `"raised"`, `host":"web-2"`, `"time":"2026-01-01T12:30:00Z"`)
		})
	}
}

func TestScanFailsWhereAStreamsEndWasSkipped(t *testing.T) {
	r := call(t, "scan", writeFile(t, "data", latencyTable("furlongs")))
	contains(t, r.stdout, "0 alerts")
	contains(t, r.stderr, `stream "web-2" has no value that can be read after 2026-01-01T12:25:00Z`, "line 552", "furlongs")
	if r.status != 1 {
		t.Errorf("status %d", r.status)
	}
}

func TestScanMeasuresEvents(t *testing.T) {
	config := writeFile(t, "shop.yaml", `
monitors:
  - name: shop
    input: {stream: [service]}
    measures:
      - {name: requests, reduce: count}
      - {name: errors, reduce: count, where: {status: "5*"}, over: requests}
      - {name: p99, of: took, reduce: p99}
`)
	var events strings.Builder
	for i := range 100 * 60 {
		fmt.Fprintf(&events, `{"time":%.1f,"service":"cart","status":%d,"took":%v}`+"\n", 1767225600+0.6*float64(i)+0.1, 200+303*(i%20/19), float64(i%100+1)/1000)
	}
	r := succeed(t, "scan", "--config", config, "--all", "--format", "jsonl", writeFile(t, "access.jsonl", events.String()))
	got := map[string]float64{}
	for _, line := range r.lines() {
		var d struct {
			Stream string
			Value  float64
		}
		must(t, json.Unmarshal([]byte(line), &d))
		got[d.Stream] = d.Value
	}
	for stream, want := range map[string]float64{"cart/requests": 100, "cart/errors": 0.05, "cart/p99": 0.099} {
		if math.Abs(got[stream]-want) > want/100 {
			t.Errorf("%s is %v, and not %v", stream, got[stream], want)
		}
	}
}

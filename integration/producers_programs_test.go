package integration

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

var withCollector = flag.Bool("collector", false, "also build the OpenTelemetry Collector and test with it, which takes minutes the first time")

// collectd reports the machine's own metrics, and as the queue the size of a sparse file.
func collectd(format string) func(*world, time.Duration) func(int) error {
	return func(w *world, every time.Duration) func(int) error {
		queue := writeFile(w.t, "queue", strings.Repeat(".", 1000))
		config := writeFile(w.t, "collectd.conf", fmt.Sprintf(`
Hostname "web-01"
BaseDir %q
Interval %v
LoadPlugin cpu
LoadPlugin interface
LoadPlugin load
LoadPlugin memory
LoadPlugin filecount
LoadPlugin write_kafka
<Plugin filecount>
  <Directory %q>
    Instance "queue"
  </Directory>
</Plugin>
<Plugin write_kafka>
  Property "metadata.broker.list" %q
  <Topic %q>
    Format %s
  </Topic>
</Plugin>
`, w.t.TempDir(), every.Seconds(), filepath.Dir(queue), strings.Join(w.Brokers, ","), w.name, format))
		testservers.StartProgram(w.t, "collectd", "-f", "-C", config)
		return func(depth int) error { return os.Truncate(queue, int64(depth)) }
	}
}

// startPrometheus scrapes node-exporter, whose textfile collector reports the queue.
func startPrometheus(w *world, every time.Duration) func(int) error {
	texts, exporter := w.t.TempDir(), testservers.FreeAddress(w.t)
	flags := []string{"--web.listen-address", exporter, "--collector.textfile.directory", texts, "--collector.disable-defaults"}
	for _, name := range strings.Fields("cpu loadavg meminfo netdev stat textfile time uname vmstat") { // those that only read the kernel's figures
		flags = append(flags, "--collector."+name)
	}
	testservers.StartProgram(w.t, "prometheus-node-exporter", flags...)
	config := writeFile(w.t, "prometheus.yml", fmt.Sprintf(`
global: {scrape_interval: %dms}
scrape_configs: [{job_name: node, static_configs: [{targets: [%q]}]}]
remote_write: [{url: %q, queue_config: {batch_send_deadline: 1s}}]
`, every.Milliseconds(), exporter, w.bridge()))
	testservers.StartProgram(w.t, "prometheus", "--config.file", config, "--storage.tsdb.path", w.t.TempDir(), "--web.listen-address", testservers.FreeAddress(w.t))
	return func(depth int) error {
		draft := filepath.Join(texts, "draft") // so that no scrape finds half a file
		if err := os.WriteFile(draft, fmt.Appendf(nil, "queue_depth %d\n", depth), 0o600); err != nil {
			return err
		}
		return os.Rename(draft, filepath.Join(texts, "queue.prom"))
	}
}

// bridge returns a URL that produces each request's body as a record with no key, to one partition after another.
func (w *world) bridge() string {
	client := w.newClient(kgo.RecordPartitioner(kgo.RoundRobinPartitioner()))
	server := httptest.NewServer(http.HandlerFunc(func(to http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err == nil {
			err = client.ProduceSync(r.Context(), &kgo.Record{Topic: w.name, Value: body}).FirstErr()
		}
		if err != nil {
			http.Error(to, err.Error(), http.StatusServiceUnavailable)
		}
	}))
	w.t.Cleanup(server.Close)
	return server.URL
}

// startCollector plays an application that sends a gauge, a counter and a histogram to a Collector with the Kafka exporter.
func startCollector(w *world, _ time.Duration) func(int) error {
	if !*withCollector {
		w.t.Skip("builds the OpenTelemetry Collector, which is slow; run with -collector")
	}
	program, address := filepath.Join(w.t.TempDir(), "collector"), testservers.FreeAddress(w.t)
	if out, err := exec.Command("go", "build", "-C", "testdata/collector", "-o", program, ".").CombinedOutput(); err != nil {
		w.t.Fatalf("building the Collector: %v\n%s", err, out)
	}
	testservers.StartProgram(w.t, program, "--config", writeFile(w.t, "collector.yaml", fmt.Sprintf(`
receivers: {otlp: {protocols: {http: {endpoint: %q}}}}
exporters: {kafka: {brokers: [%s], metrics: {topic: %s}}}
service:
  telemetry: {metrics: {level: none}}
  pipelines: {metrics: {receivers: [otlp], exporters: [kafka]}}
`, address, strings.Join(w.Brokers, ", "), w.name)))

	started, random := time.Now(), rand.New(rand.NewPCG(2, 2))
	var quick, slow int
	return func(depth int) error {
		quick += 80 + random.IntN(20)
		slow += 10 + random.IntN(5)
		times := fmt.Sprintf(`"startTimeUnixNano":"%d","timeUnixNano":"%d"`, started.UnixNano(), time.Now().UnixNano())
		body := fmt.Sprintf(`{"resourceMetrics":[{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"shop"}}]},"scopeMetrics":[{"metrics":[
			{"name":"queue.depth","gauge":{"dataPoints":[{%[1]s,"asInt":"%[2]d"}]}},
			{"name":"orders","sum":{"aggregationTemporality":2,"isMonotonic":true,"dataPoints":[{%[1]s,"asInt":"%[3]d"}]}},
			{"name":"duration","histogram":{"aggregationTemporality":2,"dataPoints":[
				{%[1]s,"count":"%[3]d","sum":%[4]d,"explicitBounds":[10,100],"bucketCounts":["%[5]d","%[6]d","0"]}]}}]}]}]}`,
			times, depth, quick+slow, 5*quick+50*slow, quick, slow)
		response, err := http.Post("http://"+address+"/v1/metrics", "application/json", strings.NewReader(body))
		if err != nil {
			return err
		}
		if response.StatusCode != http.StatusOK {
			err = fmt.Errorf("the Collector answers %s", response.Status)
		}
		return errors.Join(err, response.Body.Close())
	}
}

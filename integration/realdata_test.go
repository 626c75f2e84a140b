package integration

import (
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/linkedin/goavro/v2"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
)

func readCSV(t *testing.T, path string) (header []string, rows [][]string) {
	t.Helper()
	file, err := os.Open(path)
	must(t, err)
	defer func() { _ = file.Close() }()
	text, err := gzip.NewReader(file)
	must(t, err)
	rows, err = csv.NewReader(text).ReadAll()
	must(t, err)
	return rows[0], rows[1:]
}

// avroEncoder registers a schema for the input topic, and returns what frames its records.
func (w *world) avroEncoder(schema string) func(map[string]any) []byte {
	w.t.Helper()
	registry, err := w.registry()
	must(w.t, err)
	id, err := registry.RegisterSchema(w.t.Context(), w.name+"-value", sr.Schema{Schema: schema}, -1, -1)
	must(w.t, err)
	codec, err := goavro.NewCodec(schema)
	must(w.t, err)
	return func(fields map[string]any) []byte {
		value, err := new(sr.ConfluentHeader).AppendEncode(nil, id, nil)
		must(w.t, err)
		value, err = codec.BinaryFromNative(value, fields)
		must(w.t, err)
		return value
	}
}

func TestSixRealServersThroughTwoInstancesAndARestart(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob(filepath.Join(sharedData(t, "asd"), "*.csv.gz"))
	must(t, err)
	w := newWorld(t, 6)
	var metrics []string
	servers := make([][][]string, len(paths))
	for i, path := range paths {
		metrics, servers[i] = readCSV(t, path)
	}
	metrics = metrics[1:]
	encode := w.avroEncoder(`{"type":"record","name":"Sample","fields":[{"name":"host","type":"string"},
		{"name":"ts","type":{"type":"long","logicalType":"timestamp-millis"}},
		{"name":"` + strings.Join(metrics, `","type":"double"},{"name":"`) + `","type":"double"}]}`)

	var records []*kgo.Record
	var file strings.Builder
	fmt.Fprintln(&file, "host,ts,"+strings.Join(metrics, ","))
	for n := range servers[0] {
		for i, rows := range servers {
			if n >= len(rows) {
				continue
			}
			host := fmt.Sprint("server-", i)
			at, err := time.Parse(time.RFC3339, rows[n][0])
			must(t, err)
			fields := map[string]any{"host": host, "ts": at}
			for j, metric := range metrics {
				fields[metric], err = strconv.ParseFloat(rows[n][1+j], 64)
				must(t, err)
			}
			records = append(records, &kgo.Record{Key: []byte(host), Value: encode(fields)})
			fmt.Fprintln(&file, host+","+strings.Join(rows[n], ","))
		}
	}
	config := w.config("stream: host, time: ts, values: ["+strings.Join(metrics, ", ")+"]", "tick: 5m\nidle_after: 2s\nchange: {global: true}")
	want := succeed(t, "scan", "--config", config, "--format", "jsonl", writeFile(t, "servers.csv", file.String())).lines()

	half := len(records) / 2 / len(servers) * len(servers)
	w.produce(records[:half]...)
	first, second, decisions := w.run(config), w.run(config), w.decisions()
	first.waitForLog("partitions assigned")
	second.waitForLog("partitions assigned")
	decisions.waitFor(1)
	second.stop()
	w.run(config)
	w.produce(records[half:]...)

	sameLines(t, "replay", w.replay(config), want)
	sameLines(t, "run", decisions.waitFor(len(want)), want)
	t.Logf("%d records of %d values gave %d decisions", len(records), len(metrics), len(want))
}

// Stoepker, Castro, Arias-Castro and van den Heuvel test five-day windows of Dutch COVID-19 cases.
// The expected counts come from an independent implementation with the same 999 shuffles.
func TestOutbreaksInDutchMunicipalities(t *testing.T) {
	t.Parallel()
	path := sharedData(t, "covid/nl-municipalities.csv.gz")
	_, rows := readCSV(t, path)
	for _, c := range []struct {
		test, residuals   string
		rejected, windows int
	}{{"criticism", "none", 109, 146}, {"criticism-normal", "none", 49, 146}, {"criticism", "ar1", 37, 145}, {"criticism-normal", "ar1", 21, 145}} {
		t.Run(c.test+" "+c.residuals, func(t *testing.T) {
			w := newWorld(t, 3)
			var records []*kgo.Record
			for _, row := range rows {
				records = append(records, &kgo.Record{Key: []byte(row[1]), Value: fmt.Appendf(nil, `{"date":%q,"municipality":%q,"cases_per_100k":%s}`, row[0], row[1], row[2])})
			}
			w.produce(records...)
			config := w.config("stream: municipality, time: date, values: cases_per_100k",
				fmt.Sprintf("tick: 1d\nidle_after: 1s\noutbreak: {test: %s, residuals: %s}", c.test, c.residuals))
			// The shuffles are seeded by the monitor's name, and the counts move by a few with the seed.
			text, err := os.ReadFile(config)
			must(t, err)
			config = writeFile(t, "cases.yaml", strings.Replace(string(text), "name: "+w.name,
				fmt.Sprintf("name: cases\n    output: {topic: %s.decisions, dead_letters: %[1]s.dead-letters}", w.name), 1))
			w.run(config)

			var changes []string
			rejected, windows := 0, 0
			for _, line := range succeed(t, "scan", path, "--config", config, "--format", "jsonl", "--all").lines() {
				status := field(t, []string{line}, "status")[0]
				if status == "raised" || status == "cleared" {
					changes = append(changes, line)
				}
				if strings.Contains(line, `"stream":null`) {
					windows++
					if status == "raised" || status == "active" {
						rejected++
					}
				}
			}
			t.Logf("%d of %d windows rejected", rejected, windows)
			if windows != c.windows || rejected < c.rejected-8 || rejected > c.rejected+8 {
				t.Errorf("want %d of %d, give or take 8", c.rejected, c.windows)
			}
			sameLines(t, "run", w.decisions().waitFor(len(changes)), changes)
		})
	}
}

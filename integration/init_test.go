package integration

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// reading is what one of eight sources measures at one time. Source 3 jumps near the end.
type reading struct {
	source int
	at     time.Time
	level  float64
	total  int64 // a counter
	id     int64
}

const strangeTicks, strangeJump = 700, 660

func readings(every time.Duration) (all []reading) {
	random, totals := rand.New(rand.NewPCG(7, 7)), make([]int64, 8)
	for tick := range strangeTicks {
		for source := range totals {
			level := 40 + float64(source) + float64(int(100*random.NormFloat64()))/100
			if source == 3 && tick >= strangeJump {
				level += 30
			}
			totals[source] += 900 + random.Int64N(200)
			all = append(all, reading{source, epoch.Add(time.Duration(tick) * every), level, totals[source], random.Int64N(1e12)})
		}
	}
	return all
}

// initFlags are all that a new user knows.
func (w *world) initFlags(more ...string) []string {
	return append([]string{"init", "--brokers", strings.Join(w.Brokers, ","), "--topic", w.name, "--redis", w.RedisURL, "--group", w.name, "--listen", ""}, more...)
}

func TestInitCheckAndRunReachADecisionWithNoEdit(t *testing.T) {
	t.Parallel()
	record := func(key any, format string, args ...any) *kgo.Record {
		return &kgo.Record{Key: fmt.Append(nil, key), Value: fmt.Appendf(nil, format, args...)}
	}
	for name, c := range map[string]struct {
		every  time.Duration
		encode func(w *world) func(reading) *kgo.Record
		stream string // the one that jumps
	}{
		"events with ids, keyed at random": {15 * time.Second, func(*world) func(reading) *kgo.Record {
			return func(r reading) *kgo.Record {
				return record(r.id, `{"eventId":%d,"schemaVersion":2,"pump":{"serial":"P-%d"},"measuredAt":%d,"bar":"%.2f","litres":%d}`,
					r.id, r.source, r.at.UnixMilli()+r.id%900, r.level, r.total)
			}
		}, "P-3"},
		"Telegraf": {10 * time.Second, func(*world) func(reading) *kgo.Record {
			return func(r reading) *kgo.Record {
				const metric = `{"fields":{%q:%v},"name":%q,"tags":{"host":"web%d"%s},"timestamp":%d}`
				if r.source%2 == 0 {
					return record(r.source, metric, "bytes_recv", r.total, "net", r.source/2, `,"interface":"eth0"`, r.at.Unix())
				}
				return record(r.source, metric, "used_percent", r.level, "mem", r.source/2, "", r.at.Unix())
			}
		}, "web1/mem.used_percent"},
		"bare numbers, timed by Kafka": {time.Minute, func(*world) func(reading) *kgo.Record {
			return func(r reading) *kgo.Record {
				bare := record(fmt.Sprint("room/", r.source), "%v", r.level)
				bare.Timestamp = r.at
				return bare
			}
		}, "room/3"},
		"Avro with an array of points": {5 * time.Minute, func(w *world) func(reading) *kgo.Record {
			if !w.RealRegistry {
				w.t.Skip(`needs a real registry: eval "$(scripts/servers start)"`)
			}
			encode := w.avroEncoder(`{"type":"record","name":"Upload","fields":[{"name":"meter","type":"long"},{"name":"phases","type":{"type":"array","items":
				{"type":"record","name":"Phase","fields":[{"name":"line","type":"string"},{"name":"volts","type":"float"}]}}},
				{"name":"taken","type":{"type":"long","logicalType":"timestamp-micros"}}]}`)
			return func(r reading) *kgo.Record {
				phases := []any{map[string]any{"line": "L1", "volts": r.level}, map[string]any{"line": "L2", "volts": float64(r.id%1000) / 100}}
				return record(r.source, "%s", encode(map[string]any{"meter": 7000 + r.source, "phases": phases, "taken": r.at}))
			}
		}, "3/L1"},
	} {
		t.Run(name, func(t *testing.T) {
			w := checkableWorld(t, 2)
			var records []*kgo.Record
			encode := c.encode(w)
			for _, r := range readings(c.every) {
				records = append(records, encode(r))
			}
			w.produce(records...)

			text := succeed(t, w.initFlags("--registry", w.RegistryURL)...).stdout
			config := writeFile(t, "shiftwatch.yaml", text)
			report := succeed(t, "check", "--config", config).stdout
			t.Cleanup(func() {
				if t.Failed() {
					t.Log("\n" + text + "\n" + report)
				}
			})
			contains(t, report, "No sampled record would be dead-lettered.", "It would work.")

			service, decisions := w.run(config), w.decisions()
			jump := epoch.Add(strangeJump * c.every).Format(time.RFC3339)
			waitFor(t, "an alert on "+c.stream, func() bool {
				return slices.ContainsFunc(decisions.values(), func(d string) bool {
					get := func(name string) string { return field(t, []string{d}, name)[0] }
					return get("stream") == c.stream && get("status") == "raised" && get("time") >= jump
				})
			})
			service.stop()
		})
	}
}

func TestInitSaysWhatToDo(t *testing.T) {
	t.Parallel()
	w := checkableWorld(t, 2)
	refuses := func(status int, advice string, flags ...string) {
		t.Helper()
		r := call(t, w.initFlags(flags...)...)
		contains(t, r.stderr, advice)
		if r.status != status || r.stdout != "" {
			t.Errorf("%v: exit status %d, want %d; it printed %q", flags, r.status, status, r.stdout)
		}
	}
	refuses(1, "start its producer")
	refuses(1, "check its spelling", "--topic", testservers.Name("absent"))
	refuses(2, "KAFKA_PASSWORD", "--sasl", "plain", "--username", "me")
	refuses(2, "--schema", "--schema", writeFile(t, "wrong.avsc", "{"))
	w.produce(&kgo.Record{Value: []byte{0, 0, 0, 0, 7, 2}}) // the long 1, in schema 7
	refuses(1, "--registry URL")
}

func TestASampleGrowsUntilItHasSeenEveryStreamOften(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 3)
	w.produce(fleet(3000, 0, 40)...)
	text := succeed(t, w.initFlags()...).stdout
	contains(t, text, "3,000 streams", "tick: 1m", "grace: 1m", "per: [host]", "page_every: 1d")
	if strings.Contains(text, "the last 120000 records") {
		t.Errorf("it read the whole topic:\n%s", text)
	}
	r := succeed(t, "check", "--config", writeFile(t, "shiftwatch.yaml", text), "--records", "1000")
	contains(t, r.stdout, "too short to be sure")
}

func TestASampleOfLargeRecordsSeesEverySeriesOftenAndNoMore(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 3)
	var records []*kgo.Record
	for n := range 300 {
		var lines []byte
		for host := range 1000 {
			lines = fmt.Appendf(lines, "cpu,host=host-%d,zone=the-far-side-of-the-world idle=%d %d\n", n%3*1000+host, (n*host)%97, minute(n/3).UnixNano())
		}
		records = append(records, &kgo.Record{Key: fmt.Append(nil, n), Value: lines})
	}
	w.produce(records...)
	text := succeed(t, w.initFlags()...).stdout
	contains(t, text, "format: influx", "3,000 streams", "tick: 1m", "per: [host]")
	if strings.Contains(text, "the last 300 records") || strings.Contains(text, "Warning") {
		t.Errorf("it read too much or too little:\n%s", text)
	}
}

package scaffold

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/linkedin/goavro/v2"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// moment is one source's report at one tick of 10 seconds.
type moment struct {
	*rand.Rand
	source, tick int
	time         time.Time
}

func (m moment) host() string   { return fmt.Sprint("h", m.source) }
func (m moment) noise() float64 { return float64(int(5000+1000*m.NormFloat64())) / 100 }
func (m moment) total() int     { return 1000*m.tick + m.IntN(900) }
func (m moment) iso() string    { return m.time.Format(time.RFC3339Nano) }

// topic returns 60 reports from each of 6 sources. Those with a key keep to a partition.
func topic(report func(m moment) (key, value string)) *sample.Sample {
	random, partitions := rand.New(rand.NewPCG(1, 2)), make([][]sample.Record, 2)
	for tick := range 60 {
		for source := range 6 {
			m := moment{random, source, tick, time.Date(2026, 1, 5, 0, 0, 10*tick, 0, time.UTC)}
			key, value := report(m)
			r, p := schema.Record{Value: []byte(value), Time: m.time.UnixNano()}, random.IntN(2)
			if key != "" {
				r.Key, p = []byte(key), source%2
			}
			r.Offset = int64(len(partitions[p]))
			partitions[p] = append(partitions[p], sample.Record{Record: r})
		}
	}
	return sample.Of("t", partitions...)
}

// inferred returns the monitors as the configuration reader finds them in the printed text.
func inferred(t *testing.T, s *sample.Sample, o Options) (summaries []string, text string) {
	t.Helper()
	plan, err := infer(t.Context(), s, nil, o)
	if err == nil {
		err = plan.audit(t.Context(), nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	text = plan.YAML("")
	c, err := config.Parse("init", []byte(text), "")
	if err != nil || c.RequireService() != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	for _, m := range c.Monitors {
		in := m.Input
		summary := fmt.Sprintf("%v %s %v %s+%s", in.Stream, in.Time, in.Values, human.FormatDuration(m.Tick), human.FormatDuration(m.Grace))
		for _, extra := range []struct {
			has  bool
			text any
		}{{in.Points != "", "points=" + in.Points}, {in.Filter != nil, in.Filter}, {m.Counter, "counter"}, {m.Repartition && m.Measures == nil && !in.DescribesItself(), "repartition"}} {
			if extra.has {
				summary += fmt.Sprint(" ", extra.text)
			}
		}
		summaries = append(summaries, summary)
	}
	return summaries, text
}

func TestInference(t *testing.T) {
	f := fmt.Sprintf
	for name, c := range map[string]struct {
		report func(m moment) (key, value string)
		want   []string
	}{
		"ids, labels and sequence numbers are left out, and a counter is set apart": {func(m moment) (string, string) {
			return m.host(), f(`{"event_id":%d,"version":1,"host":%q,"ts":%q,"cores":%d,"beat":%d,"cpu":%v,"errors":0,"sent":%d}`,
				m.Int64N(1e9), m.host(), m.iso(), 4+m.source, m.tick, m.noise(), m.total())
		}, []string{"[host] ts [cpu errors] 10s+10s", "[host] ts [sent] 10s+10s counter"}},
		"a bare number under a key": {func(m moment) (string, string) { return m.host(), fmt.Sprint(m.noise()) },
			[]string{"[]  [value] 10s+10s"}},
		"no key, and a number in a string": {func(m moment) (string, string) {
			return "", f(`{"meta":{"unit":%q},"at":%d,"reading":"%v"}`, m.host(), m.time.UnixMilli(), m.noise())
		}, []string{"[meta.unit] at [reading] 10s+10s repartition"}},
		"a key that differs in every record": {func(m moment) (string, string) {
			return f("%x", m.Int64()), f(`{"sensorId":%d,"ts":%q,"temp":%v}`, 100+m.source, m.iso(), m.noise())
		}, []string{"[sensorId] ts [temp] 10s+10s"}},
		"such a key, and no field that names a source": {func(m moment) (string, string) {
			return f("%x", m.Int64()), f(`{"type":"reading","ts":%d,"temp":%v}`, m.time.Unix()*6-8e9+int64(10*m.source), m.noise())
		}, []string{"[type] ts [temp] 10s+10s repartition"}},
		"a field called time that is a duration": {func(m moment) (string, string) {
			return m.host(), f(`{"host":%q,"time":%v}`, m.host(), m.noise()/100)
		}, []string{"[host]  [time] 10s+10s"}},
		"kinds of record, with tags": {func(m moment) (string, string) {
			name, tag, fields := "mem", "", f(`"used_percent":%v`, m.noise())
			if m.source%2 == 1 {
				name, tag, fields = "net", `,"interface":"eth0"`, f(`"bytes_sent":%d`, m.total())
			}
			return "k", f(`{"data":{%s},"name":%q,"tags":{"host":"h%d"%s},"timestamp":%d}`, fields, name, m.source/2, tag, m.time.Unix())
		}, []string{
			"[name tags.host tags.interface?] timestamp [data.used_percent] 10s+10s map[name:[mem]]",
			"[name tags.host tags.interface?] timestamp [data.bytes_sent] 10s+10s map[name:[net]] counter",
		}},
		"batches of those": {func(m moment) (string, string) {
			point := `{"data":{%q:%v},"name":%q,"tags":{"host":%q},"timestamp":%d}`
			return m.host(), `{"metrics":[` + f(point, "idle", m.noise(), "cpu", m.host(), m.time.Unix()) + "," + f(point, "used", m.noise(), "mem", m.host(), m.time.Unix()) + "]}"
		}, []string{"[name tags.host] timestamp [data.idle data.used] 10s+10s points=metrics"}},
		"Prometheus's samples, of both kinds": {func(m moment) (string, string) {
			name, value := "load", m.noise()
			if m.source%2 == 1 {
				name, value = "requests", float64(m.total())
			}
			return m.host(), f(`{"timestamp":%q,"value":"%v","name":%q,"labels":{"instance":"i%d"}}`, m.iso(), value, name, m.source/2)
		}, []string{
			"[name labels.instance] timestamp [value] 10s+10s map[name:[load]]",
			"[name labels.instance] timestamp [value] 10s+10s map[name:[requests]] counter",
		}},
		"points with their own times": {func(m moment) (string, string) {
			return m.host(), f(`{"device":%q,"battery":%v,"readings":[{"ts":%d,"temp":%v},{"ts":%d,"temp":%v}]}`,
				m.host(), m.noise(), m.time.Unix(), m.noise(), m.time.Unix()+5, m.noise())
		}, []string{"[device] ts [battery temp] 5s+5s points=readings"}},
		"a record that is an array, whose points differ in a field": {func(m moment) (string, string) {
			point := `{"site":%q,"probe":%q,"ts":%q,"v":%v}`
			return m.host(), "[" + f(point, m.host(), "a/", m.iso(), m.noise()) + "," + f(point, m.host(), "b", m.iso(), m.noise()) + "]"
		}, []string{"[site probe] ts [v] 10s+10s"}},
		"an array that is only a detail": {func(m moment) (string, string) {
			return m.host(), f(`{"host":%q,"ts":%q,"cpu":%v,"ports":[80,443]}`, m.host(), m.iso(), m.noise())
		}, []string{"[host] ts [cpu] 10s+10s"}},
		"a source that lags by four ticks": {func(m moment) (string, string) {
			if m.source == 4 {
				m.time = m.time.Add(-40 * time.Second)
			}
			return m.host(), f(`{"host":%q,"ts":%q,"cpu":%v}`, m.host(), m.iso(), m.noise())
		}, []string{"[host] ts [cpu] 10s+50s"}},
		"a source whose clock is a week behind": {func(m moment) (string, string) {
			if m.source == 4 {
				m.time = m.time.AddDate(0, 0, -7)
			}
			return m.host(), f(`{"host":%q,"ts":%q,"cpu":%v}`, m.host(), m.iso(), m.noise())
		}, []string{"[host] ts [cpu] 10s+10s"}},
		"names that YAML or the environment would misread": {func(m moment) (string, string) {
			return m.host(), f(`{"null":%q,"@timestamp":%q,"${HOME}":%v,"a: b #c":%v}`, m.host(), m.iso(), m.noise(), m.noise())
		}, []string{"[null] @timestamp [${HOME} a: b #c] 10s+10s"}},
	} {
		t.Run(name, func(t *testing.T) {
			if got, text := inferred(t, topic(c.report), Options{}); !reflect.DeepEqual(got, c.want) {
				t.Errorf("got %q\nwant %q\n%s", got, c.want, text)
			}
		})
	}
}

func TestOptionsOverrideTheInference(t *testing.T) {
	s := topic(func(m moment) (string, string) {
		return m.host(), fmt.Sprintf(`{"host":%q,"rack":"r%d","when":%q,"cpu":%v,"cores":8}`, m.host(), m.source%2, m.time.Format("02/01/2006 15:04:05"), m.noise())
	})
	if got, text := inferred(t, s, Options{}); got[0] != "[host]  [cpu] 10s+10s" {
		t.Errorf("a time that needs a layout: got %q\n%s", got, text)
	}
	o := Options{Stream: []string{"rack"}, Values: []string{"cores"}, Time: "when", TimeLayout: "%d/%m/%Y %H:%M:%S", Tick: time.Minute}
	if got, text := inferred(t, s, o); got[0] != "[rack] when [cores] 1m+1m" {
		t.Errorf("got %q\n%s", got, text)
	}
}

func TestAvroNeedsItsSchema(t *testing.T) {
	const text = `{"type":"record","name":"R","fields":[{"name":"meter","type":"string"},{"name":"points","type":{"type":"array","items":
		{"type":"record","name":"P","fields":[{"name":"at","type":{"type":"long","logicalType":"timestamp-millis"}},{"name":"kw","type":"double"}]}}}]}`
	codec, err := goavro.NewCodec(text)
	if err != nil {
		t.Fatal(err)
	}
	framed := func(frame string) *sample.Sample {
		return topic(func(m moment) (string, string) {
			points := []any{map[string]any{"at": m.time, "kw": m.noise()}, map[string]any{"at": m.time.Add(5 * time.Second), "kw": m.noise()}}
			value, err := codec.BinaryFromNative([]byte(frame), map[string]any{"meter": m.host(), "points": points})
			if err != nil {
				t.Fatal(err)
			}
			return m.host(), string(value)
		})
	}
	for frame, advice := range map[string]string{"\x00\x00\x00\x00\x07": "--registry", "": "--schema"} {
		if _, err := infer(t.Context(), framed(frame), nil, Options{}); err == nil || !strings.Contains(err.Error(), advice) {
			t.Errorf("frame %q: got %v, want advice to use %s", frame, err, advice)
		}
	}
	file := filepath.Join(t.TempDir(), "r.avsc")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, text := inferred(t, framed(""), Options{Schema: text, SchemaFile: file}); got[0] != "[meter] at [kw] 5s+5s points=points" {
		t.Errorf("got %q\n%s", got, text)
	}
}

func TestNothingToWatch(t *testing.T) {
	for value, want := range map[string]string{`{"message":"hello"}`: "--value", "hello there": "nor JSON", `{}`: "empty", `[]`: "topic"} {
		_, err := infer(t.Context(), topic(func(moment) (string, string) { return "", value }), nil, Options{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want a word of %s", value, err, want)
		}
	}
}

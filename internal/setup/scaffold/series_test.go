package scaffold

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
)

func TestRecordsThatDescribeThemselvesGetOneMonitor(t *testing.T) {
	f := fmt.Sprintf
	for name, c := range map[string]struct {
		report func(m moment) string
		want   string // the format, counters, gauges, filter and per
	}{
		"names that the values contradict": {func(m moment) string {
			return f("web,host=%s,zone=z jobs_total=%di,handled=%di,seats_total=%v,heap_used=%di,http_response_code=200i,last_run_time=%di %d",
				m.host(), m.total(), m.total(), m.noise(), m.total(), m.time.Unix()-m.Int64N(9), m.time.UnixNano())
		}, "influx [web.handled] [web.seats_total] map[metric:[!web.http_response_code !web.last_run_time]] [host]"},
		"Graphite, with no labels": {func(m moment) string { return f("%s.load %v %d\n", m.host(), m.noise(), m.time.Unix()) }, "graphite [] [] map[] []"},
		"two formats": {func(m moment) string {
			if m.source%2 == 0 {
				return f("load;host=%s %v %d", m.host(), m.noise(), m.time.Unix())
			}
			return f("cpu,host=%s idle=%v %d", m.host(), m.noise(), m.time.UnixNano())
		}, "auto [] [] map[] [host]"},
		"Telegraf, with records that hold only text": {func(m moment) string {
			fields := []string{f(`"bytes_recv":%d`, m.total()), f(`"speed":%v`, m.noise()), `"state":"up"`}[m.source%3]
			return f(`{"fields":{%s},"name":"net","tags":{"host":"h%d","interface":"eth0"},"timestamp":%d}`, fields, m.source/3, m.time.Unix())
		}, "telegraf [] [] map[] [host]"},
		"Prometheus's adapter, with a device on some series": {func(m moment) string {
			name, device := "load", ""
			if m.source > 1 {
				name, device = "busy", f(`,"device":"d%d"`, m.source)
			}
			return f(`{"labels":{"__name__":%q,"instance":"i%d"%s},"name":%[1]q,"timestamp":%[4]q,"value":"%v"}`, name, m.source%2, device, m.iso(), m.noise())
		}, "prometheus-json [] [] map[] [instance]"},
		"collectd, which has made rates of its counters": {func(m moment) string {
			return f(`[{"values":[%v],"dstypes":["derive"],"dsnames":["value"],"time":%d,"interval":10,"host":%q,"plugin":"irq","type":"irq"}]`,
				m.noise()*float64(m.source), m.time.Unix(), m.host())
		}, "collectd [] [irq.irq] map[] [host]"},
	} {
		t.Run(name, func(t *testing.T) {
			_, text := inferred(t, topic(func(m moment) (string, string) { return "", c.report(m) }), Options{})
			loaded, err := config.Parse("init", []byte(text), "")
			if err != nil {
				t.Fatal(err)
			}
			m := loaded.Monitors[0]
			got := f("%s %v %v %v %v", m.Input.Format, m.Input.Counters, m.Input.Gauges, m.Input.Filter, m.Change.Per)
			if got != c.want || len(loaded.Monitors) != 1 || !m.Repartition || m.Tick.Seconds() != 10 || strings.Contains(text, "Warning") {
				t.Errorf("got %s\nwant %s\n%s", got, c.want, text)
			}
		})
	}
}

func TestLabelsThatChurnAreLeftOutWhereAWorkloadRemains(t *testing.T) {
	for _, c := range []struct {
		series            string // with # for the source's number
		written, proposed string
	}{
		{"jvm,app=a,pod=web-7d9c5b-x000#,process.pid=7#", "[app]", ""},
		{"jvm,app=a,pod=web-7d9c5b-x000#,instance=10.0.0.#:80,node=n#", "[app]", ""},
		{"cpu,app=agent,pod=agent-x000#,host=n#", "[app host]", ""},
		{"procstat,process_name=sshd,pid=7#,host=n#", "[host process_name]", ""},
		{"cpu,host=n#", "[]", ""},
		{"cpu,app=a,instance_id=i-#", "[]", "[app]"},
		{"jvm,zone=z,pod=web-7d9c5b-x000#", "[]", "[zone]"},
	} {
		_, text := inferred(t, topic(func(m moment) (string, string) {
			return "", fmt.Sprintf("%s used=%v %d", strings.ReplaceAll(c.series, "#", fmt.Sprint(m.source)), m.noise(), m.time.UnixNano())
		}), Options{})
		streamOf := func(text string) string {
			loaded, err := config.Parse("init", []byte(text), "")
			if err != nil {
				t.Fatal(err)
			}
			return fmt.Sprint(loaded.Monitors[0].Input.Stream)
		}
		uncommented := strings.Replace(text, "# stream: [", "stream: [", 1)
		if streamOf(text) != c.written || streamOf(uncommented) != cmp.Or(c.proposed, c.written) || strings.Contains(text, "Warning") != (c.proposed != "") {
			t.Errorf("%s:\n%s", c.series, text)
		}
	}
}

func TestALongNameShowsItsEnd(t *testing.T) {
	_, text := inferred(t, topic(func(m moment) (string, string) {
		return "", fmt.Sprintf("jvm,host=%s%s heap=%v %d", m.host(), strings.Repeat("x", 200), m.noise(), m.time.UnixNano())
	}), Options{})
	if !strings.Contains(text, `x/jvm.heap"`) || !strings.Contains(text, "x…x") {
		t.Error(text)
	}
}

func TestProtobufIsReadWithItsFile(t *testing.T) {
	const text = `syntax = "proto3"; message Other { bool b = 1; } message Point { string host = 1; int64 ts = 2; int32 cpu = 3; }`
	file := filepath.Join(t.TempDir(), "point.proto")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	s := topic(func(m moment) (string, string) {
		value := protowire.AppendString(protowire.AppendTag(nil, 1, protowire.BytesType), m.host())
		value = protowire.AppendVarint(protowire.AppendTag(value, 2, protowire.VarintType), uint64(m.time.Unix()))
		return m.host(), string(protowire.AppendVarint(protowire.AppendTag(value, 3, protowire.VarintType), uint64(m.noise())))
	})
	got, written := inferred(t, s, Options{Schema: text, SchemaFile: file, Message: "Point"})
	if got[0] != "[host] ts [cpu] 10s+10s" || !strings.Contains(written, "format: protobuf") || !strings.Contains(written, "message: Point") {
		t.Errorf("got %q\n%s", got, written)
	}
}

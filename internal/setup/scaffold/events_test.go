package scaffold

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// happenings returns 3,000 events at random times, so far apart on average. Their tick is their number.
func happenings(apart time.Duration, event func(m moment) string) *sample.Sample {
	m := moment{Rand: rand.New(rand.NewPCG(3, 4)), time: time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)}
	var records []sample.Record
	for ; m.tick < 3000; m.tick++ {
		m.time = m.time.Add(time.Duration(m.ExpFloat64() * float64(apart)))
		m.source = m.IntN(3)
		records = append(records, sample.Record{Record: schema.Record{Value: []byte(event(m)), Offset: int64(m.tick), Time: m.time.UnixNano()}})
	}
	return sample.Of("t", records)
}

func (m moment) oneOf(choices ...any) any { return choices[m.IntN(len(choices))] }

func TestEventsAreMeasured(t *testing.T) {
	f := fmt.Sprintf
	const (
		requests = "{name: requests, reduce: count}"
		count    = "{name: events, reduce: count}"
	)
	for name, c := range map[string]struct {
		apart time.Duration
		event func(m moment) string
		want  []string // the summary, and the measures
	}{
		"an access log, with whole seconds": {100 * time.Millisecond, func(m moment) string {
			return f(`{"ts":%d,"user":"u%d","path":"/items/%d","host":"n%d","service":%q,"method":%q,"status":%d,"bytes":%d,"request_time":%v,"port":%d}`,
				m.time.Unix(), m.IntN(40), m.IntN(50), m.IntN(9), m.host(), m.oneOf("GET", "POST"), m.oneOf(200, 200, 404, 503), m.IntN(9000), m.noise(), m.IntN(60000))
		}, []string{"[service] ts [] 1m+1m", requests, `{name: errors, reduce: count, where: {status: "5*"}, over: requests}`, "{name: p99, of: request_time, reduce: p99}"}},
		"nested fields in text, and no service": {time.Second, func(m moment) string {
			return f(`{"@timestamp":%q,"url":{"path":"/u/%d"},"http":{"response":{"statusCode":"%d"}},"durationMs":"%d"}`, m.iso(), m.tick, m.oneOf(200, 500), m.IntN(900))
		}, []string{"[] @timestamp [] 1m+1m", requests, `{name: errors, reduce: count, where: {http.response.statusCode: "5*"}, over: requests}`, "{name: p99, of: durationMs, reduce: p99}"}},
		"names that say nothing, and no failure so far": {time.Second, func(m moment) string {
			return f(`{"at":%q,"app":%q,"m":%q,"x":%d,"n":%d,"d":%v,"who":%d}`, m.iso(), m.host(), m.oneOf("GET", "PUT"), m.oneOf(200, 204), m.IntN(900), m.noise(), m.IntN(1e8))
		}, []string{"[app] at [] 1m+1m", requests, `{name: errors, reduce: count, where: {x: "5*"}, over: requests}`, "{name: p99, of: d, reduce: p99}"}},
		"a path, and no status": {time.Second, func(m moment) string {
			return f(`{"at":%q,"app":%q,"target":"/a/%d","wait_ms":%d}`, m.iso(), m.host(), m.IntN(1e6), m.IntN(90))
		}, []string{"[app] at [] 1m+1m", requests, "{name: p99, of: wait_ms, reduce: p99}"}},
		"several latencies": {time.Second, func(m moment) string {
			return f(`{"at":%q,"status":%d,"latencies":{"db":%v,"total":%v},"timeout_ms":%d}`, m.iso(), m.oneOf(200, 500), m.noise(), m.noise(), m.oneOf(10, 30))
		}, []string{
			"[] at [] 1m+1m", requests, `{name: errors, reduce: count, where: {status: "5*"}, over: requests}`,
			"{name: p99, of: latencies.total, reduce: p99}", "{name: latencies.db.p99, of: latencies.db, reduce: p99}",
		}},
		"an id among a payment's numbers": {time.Second, func(m moment) string {
			return f(`{"at":%q,"payer":%d,"amount":%v}`, m.iso(), m.IntN(1e8), m.noise())
		}, []string{"[] at [] 1m+1m", count, "{name: amount.mean, of: amount, reduce: mean}"}},
		"a latency with a unit, or a dash": {time.Second, func(m moment) string {
			return f(`{"at":%q,"status":"%d","spent":%q}`, m.iso(), m.oneOf(200, 500), m.oneOf("-", "-", "", f("%vs", m.noise())))
		}, []string{"[] at [] 1m+1m", requests, `{name: errors, reduce: count, where: {status: "5*"}, over: requests}`, "{name: p99, of: spent, reduce: p99}"}},
		"only a latency, and seldom": {20 * time.Second, func(m moment) string {
			return f(`{"request_id":"%x","service":%q,"ts":%d,"latency":%v}`, m.Int64(), m.host(), m.time.UnixMilli(), m.noise())
		}, []string{"[service] ts [] 15m+15m", count, "{name: p99, of: latency, reduce: p99}"}},
		"a log with no number": {time.Second, func(m moment) string {
			return f(`{"time":%q,"app":%q,"level":%q,"msg":"job %d is done"}`, m.iso(), m.host(), m.oneOf("INFO", "INFO", "WARN"), m.tick)
		}, []string{"[app] time [] 1m+1m", count, "{name: errors, reduce: count, where: {level: ERROR}, over: events}"}},
		"payments": {time.Second, func(m moment) string {
			return f(`{"at":%q,"customer_id":%d,"success":%v,"amount":%v}`, m.iso(), m.IntN(200), m.IntN(9) > 0, m.noise())
		}, []string{"[] at [] 1m+1m", count, `{name: errors, reduce: count, where: {success: "false"}, over: events}`, "{name: amount.mean, of: amount, reduce: mean}"}},
		"Debezium": {time.Second, func(m moment) string {
			return f(`{"before":null,"after":{"id":%d,"customer_id":%d,"quantity":%d},"source":{"db":"shop","table":%q,"ts_ms":%d,"lsn":%d},"op":%q,"ts_ms":%d}`,
				m.tick, m.IntN(99), m.IntN(5), m.oneOf("orders", "items"), m.time.UnixMilli(), m.total(), m.oneOf("c", "u"), m.time.UnixMilli()+300)
		}, []string{"[source.table op] source.ts_ms [] 1m+1m", "{name: rows, reduce: count}"}},
		"sensors that report at no fixed rate are no events": {2 * time.Second, func(m moment) string {
			return f(`{"sensor":%q,"ts":%d,"temp":%v}`, m.host(), m.time.UnixMilli(), m.noise())
		}, []string{"[sensor] ts [temp] 30s+30s"}},
	} {
		t.Run(name, func(t *testing.T) {
			got, text := inferred(t, happenings(c.apart, c.event), Options{})
			for line := range strings.Lines(text) {
				if measure, ok := strings.CutPrefix(strings.TrimSpace(line), "- {"); ok {
					got = append(got, "{"+measure)
				}
			}
			if !reflect.DeepEqual(got, c.want) || strings.Contains(text, "Warning") {
				t.Errorf("got %q\nwant %q\n%s", got, c.want, text)
			}
		})
	}
}

func TestAProbeByTheClockKeepsItsValuesButNotItsCodes(t *testing.T) {
	got, text := inferred(t, topic(func(m moment) (string, string) {
		return m.host(), fmt.Sprintf(`{"host":%q,"ts":%q,"status":%d,"latency":%v,"src_port":%d,"lsn":%d,"interval":%d,"started":1,"last_seen_at":%d}`,
			m.host(), m.iso(), m.oneOf(200, 503), m.noise(), m.IntN(60000), m.total(), m.oneOf(10, 20), m.time.Unix()-m.Int64N(99))
	}), Options{})
	if want := []string{"[host] ts [latency started] 10s+10s"}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %q\n%s", got, text)
	}
}

func TestRequestsThatHaveBeenCountedAreNoEvents(t *testing.T) {
	got, text := inferred(t, topic(func(m moment) (string, string) {
		return "", fmt.Sprintf(`{"service":"s%d","method":"GET","status":%d,"ts":%q,"count":%d}`, m.source/3, []int{200, 404, 500}[m.source%3], m.iso(), m.IntN(900))
	}), Options{})
	if !strings.Contains(got[0], "status] ts [count]") {
		t.Errorf("got %q\n%s", got, text)
	}
}

func TestAGaugeThatRisesCostsNoCounter(t *testing.T) {
	s := topic(func(m moment) (string, string) {
		values := map[string]any{"jobs_total": m.total(), "handled": m.total(), "retries_total": 0, "garbage": m.total(), "load": m.noise()}
		if m.source%2 == 0 {
			values["garbage"] = 5000 + 100*(m.tick%7) // a sawtooth on some hosts, and rising on the others
		}
		var points []string
		for _, name := range []string{"jobs_total", "handled", "retries_total", "garbage", "load"} {
			points = append(points, fmt.Sprintf(`{"metric":%q,"host":%q,"ts":%q,"value":%v}`, name, m.host(), m.iso(), values[name]))
		}
		return m.host(), "[" + strings.Join(points, ",") + "]"
	})
	got, text := inferred(t, s, Options{})
	want := []string{
		"[metric host] ts [value] 10s+10s map[metric:[garbage load]]",
		"[metric host] ts [value] 10s+10s map[metric:[handled jobs_total retries_total]] counter",
	}
	if !reflect.DeepEqual(got, want) || strings.Contains(text, "Warning") {
		t.Errorf("got %q\n%s", got, text)
	}
}

func TestWhatTheOptionsAskForIsAudited(t *testing.T) {
	_, text := inferred(t, topic(func(m moment) (string, string) {
		return m.host(), fmt.Sprintf(`{"host":%q,"ts":%q,"order_id":%d,"cpu":%v}`, m.host(), m.iso(), m.IntN(1e6), m.noise())
	}), Options{Values: []string{"order_id"}})
	if !strings.Contains(text, "would watch ids as numbers") {
		t.Error(text)
	}
}

func TestAMeasureThatWouldDeadLetterIsLeftOut(t *testing.T) {
	_, text := inferred(t, happenings(time.Second, func(m moment) string {
		return fmt.Sprintf(`{"at":%q,"status":200,"latency":%q}`, m.iso(), map[bool]string{true: "slow", false: fmt.Sprint(m.noise())}[m.tick%12 == 0])
	}), Options{})
	if !strings.Contains(text, "latency is not watched") || strings.Contains(text, "of: latency") || strings.Contains(text, "would dead-letter") {
		t.Error(text)
	}
}

func TestNothingIsProposedThatWouldDeadLetterMostRecords(t *testing.T) {
	_, err := infer(t.Context(), topic(func(m moment) (string, string) {
		return m.host(), fmt.Sprintf(`{"host":%q,"ts":%q,"cpu":%v}`, m.host(), m.iso(), m.oneOf(m.noise(), `"high"`, `"low"`))
	}), nil, Options{Values: []string{"cpu"}})
	if !errors.Is(err, errUnread) {
		t.Errorf("got %v", err)
	}
}

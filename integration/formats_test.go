package integration

import (
	bigend "encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/snappy"
	"github.com/twmb/franz-go/pkg/kgo"
	"google.golang.org/protobuf/encoding/protowire"
)

// nested returns a Protobuf field that holds text or a message.
func nested(number protowire.Number, parts ...string) string {
	return string(protowire.AppendString(protowire.AppendTag(nil, number, protowire.BytesType), strings.Join(parts, "")))
}

func fixed(number protowire.Number, bits uint64) string {
	return string(protowire.AppendFixed64(protowire.AppendTag(nil, number, protowire.Fixed64Type), bits))
}

func TestABadRecordOfAnyFormatIsDeadLetteredAndLosesNoOther(t *testing.T) {
	t.Parallel()
	f, at, far := fmt.Sprintf, minute(0), math.Float64bits(1000)
	proto := writeFile(t, "point.proto", `syntax = "proto3"; message Point { string host = 1; double value = 2; }`)
	avsc := writeFile(t, "point.avsc", `{"type":"record","name":"Point","fields":[{"name":"host","type":"string"},{"name":"value","type":"double"}]}`)
	// Each good record gives its own stream a value that is raised at once, so one that is lost shows as a missing alert.
	formats := map[string]struct {
		input  string
		record func(name string) string
	}{
		"otlp": {"", func(name string) string {
			return nested(1, nested(2, nested(2, nested(1, name), nested(5, nested(1, fixed(3, uint64(at.UnixNano())), fixed(4, far))))))
		}},
		"otlp-json": {"", func(name string) string {
			return f(`{"resourceMetrics":[{"scopeMetrics":[{"metrics":[{"name":%q,"gauge":{"dataPoints":[{"timeUnixNano":"%d","asDouble":1000}]}}]}]}]}`, name, at.UnixNano())
		}},
		"remote-write": {"", func(name string) string {
			millis := protowire.AppendVarint(protowire.AppendTag(nil, 2, protowire.VarintType), uint64(at.UnixMilli()))
			return string(snappy.Encode(nil, []byte(nested(1, nested(1, nested(1, "__name__"), nested(2, name)), nested(2, fixed(1, far), string(millis))))))
		}},
		"influx": {"", func(name string) string {
			return f("cpu,host=%s,zone=the-far-side-of-the-world x=1000 %d", name, at.UnixNano())
		}},
		"graphite": {"", func(name string) string { return f("the.far.side.of.the.world.%s 1000 %d", name, at.Unix()) }},
		"collectd": {"", func(name string) string {
			return f(`[{"values":[1000],"dstypes":["gauge"],"dsnames":["value"],"time":%d,"host":%q,"plugin":"cpu","type":"percent"}]`, at.Unix(), name)
		}},
		"telegraf": {"format: telegraf", func(name string) string {
			return f(`{"fields":{"x":1000},"name":"cpu","tags":{"host":%q},"timestamp":%d}`, name, at.Unix())
		}},
		"prometheus-json": {"format: prometheus-json", func(name string) string {
			return f(`{"labels":{"__name__":%q},"name":%[1]q,"timestamp":"2026-01-05T00:00:00Z","value":"1000"}`, name)
		}},
		"json":     {"stream: host", func(name string) string { return f(`{"host":%q,"value":1000}`, name) }},
		"protobuf": {"stream: host, schema: " + proto, func(name string) string { return nested(1, name) + fixed(2, far) }},
		"avro": {"stream: host, schema: " + avsc, func(name string) string {
			return string(bigend.LittleEndian.AppendUint64(append(bigend.AppendVarint(nil, int64(len(name))), name...), far))
		}},
	}
	w := newWorld(t, 1)
	config := f("kafka: {brokers: [%s], group: %s}\nredis: {url: %q}\nhttp: {listen: \"\"}\nmonitors:\n", strings.Join(w.Brokers, ", "), w.name, w.RedisURL)
	for name, format := range formats {
		topic, bad := w.name+"-"+name, format.record("bad")
		w.createTopic(topic, 1)
		for _, value := range []string{format.record("before"), bad[:len(bad)/2], format.record("after")} {
			w.produce(&kgo.Record{Topic: topic, Value: []byte(value), Timestamp: at})
		}
		config += f("  - {name: %s, input: {topic: %[1]s, %s}, idle_after: 1s, change: {detector: gaussian, mean: 0, sd: 1}, output: {topic: %[3]s.decisions, dead_letters: %[3]s.dead-letters}}\n",
			topic, format.input, w.name)
	}
	service := w.run(writeFile(t, "shiftwatch.yaml", config))
	decisions := w.decisions().waitFor(2 * len(formats))
	w.deadLetters().waitFor(len(formats))
	service.stop()

	letters := w.whole(w.deadLetters())
	for name := range formats {
		other := func(text string) bool { return !strings.Contains(text, `"monitor":"`+w.name+"-"+name+`"`) }
		own := slices.DeleteFunc(slices.Clone(letters), other)
		if len(own) != 1 || field(t, own, "detail")[0] == "" {
			t.Fatalf("%s: the dead letters are %q", name, own)
		}
		contains(t, own[0], `"reason":"garbled"`, `"offset":1,`)
		contains(t, fmt.Sprint(field(t, slices.DeleteFunc(slices.Clone(decisions), other), "stream")), "before", "after")
	}
}

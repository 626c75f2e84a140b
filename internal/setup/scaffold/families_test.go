package scaffold

import (
	"fmt"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

func TestAFamilyIsTheStreamsOfOneThing(t *testing.T) {
	f := fmt.Sprintf
	for _, c := range []struct {
		name    string
		stream  []string
		sources int
		fields  func(source int) string
		want    string // per, and group_by
	}{
		{"one label", []string{"pump"}, 300, func(i int) string { return f(`"pump":"p%d"`, i) }, "[pump] []"},
		{"one label, called name", []string{"name"}, 5, func(i int) string { return f(`"name":"p%d"`, i) }, "[name] []"},
		{"one source", []string{"type"}, 1, func(int) string { return `"type":"reading"` }, "[] []"},
		{"the host, though it has more cores than there are hosts", []string{"core", "tags.host"}, 24,
			func(i int) string { return f(`"core":"c%d","tags":{"host":"h%d"}`, i%8, i/8) }, "[tags.host] []"},
		{"the finer of two things", []string{"service", "pod"}, 12, func(i int) string { return f(`"service":"s%d","pod":"p%d"`, i/4, i) }, "[pod] []"},
		{"anything but the metric", []string{"name", "room"}, 24, func(i int) string { return f(`"name":"n%d","room":"r%d"`, i%8, i/8) }, "[room] []"},
		{"the only host so far", []string{"name", "host"}, 8, func(i int) string { return f(`"name":"n%d","host":"h"`, i) }, "[host] []"},
		{"a host with too many streams", []string{"name", "instance"}, 400,
			func(i int) string { return f(`"name":"n%d","instance":"i%d"`, i%200, i/200) }, "[instance name] [instance]"},
	} {
		var records []sample.Record
		for tick := range 3 {
			for source := range c.sources {
				value := fmt.Appendf(nil, `{%s,"ts":%d,"v":%d.5}`, c.fields(source), 1767225600+60*tick, (7*tick+source)%3)
				records = append(records, sample.Record{Record: schema.Record{Value: value, Offset: int64(len(records))}})
			}
		}
		_, text := inferred(t, sample.Of("t", records), Options{Stream: c.stream, Time: "ts", Values: []string{"v"}})
		loaded, err := config.Parse("init", []byte(text), "")
		if err != nil {
			t.Fatal(err)
		}
		m := loaded.Monitors[0]
		if got := fmt.Sprint(m.Change.Per, m.Incidents.GroupBy); got != c.want || len(loaded.Warnings()) > 0 {
			t.Errorf("%s: got %s, want %s; %q\n%s", c.name, got, c.want, loaded.Warnings(), text)
		}
	}
}

func TestPagesAreNoMoreFrequentThanTicks(t *testing.T) {
	s := topic(func(m moment) (string, string) { return m.host(), fmt.Sprint(m.noise()) })
	if got, text := inferred(t, s, Options{Tick: 7 * 24 * time.Hour}); got[0] != "[]  [value] 7d+7d" {
		t.Errorf("got %q\n%s", got, text)
	}
}

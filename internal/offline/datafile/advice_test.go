package datafile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestAdvice(t *testing.T) {
	// A row's first argument is its time, its second only rises, and its third wanders.
	rows := func(row string) string {
		var text strings.Builder
		for i := range 40 {
			fmt.Fprintf(&text, row+"\n", minute0+60*i, 500+7*i+i%3, 40+i*i%7)
		}
		return text.String()
	}
	var (
		telegraf = rows(`{"name":"net","tags":{"host":"a"},"timestamp":%d,"fields":{"sent":%d,"waiting":%d}}`)
		adapter  = rows(`{"timestamp":%d,"value":"%[2]d","name":"sent_total","labels":{"__name__":"sent_total"}}`)
		requests = rows(`{"time":%d,"method":"GET","path":"/item/%d","status":200,"took":%d}`)
		graphite = rows("web.sent %[2]d %[1]d\nweb.waiting %[3]d %[1]d\nweb.disk_used %[2]d %[1]d\nweb.sent_total %[2]d %[1]d")
		table    = "time,sent,waiting\n" + rows("%d,%d,%d")
	)
	for name, c := range map[string]struct {
		file string
		o    Options
		want string
	}{
		"Telegraf":            {telegraf, Options{}, "--input-format telegraf"},
		"Telegraf by name":    {telegraf, Options{Format: "telegraf", Counters: []string{"net.sent"}}, ""},
		"a field of Telegraf": {telegraf, Options{Values: []string{"fields.waiting"}}, ""},
		"the adapter":         {adapter, Options{}, "--input-format prometheus-json"},
		"requests":            {requests, Options{}, "`measures`"},
		"measured requests":   {requests, Options{Measures: []processor.Measure{{Name: "requests"}}}, ""},
		"a series that rises": {graphite, Options{}, "gauges: web.sent; if they are counters, name their metrics in `input.counters`"},
		"a column that rises": {table, Options{}, "gauges: sent; if they are counters, set `counter: true`"},
		"a known counter":     {table, Options{FieldsOnly: true}, ""},
		"a fall at the end":   {table + fmt.Sprintln(minute0+6000, ",700,41"), Options{}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			data, err := Open(t.Context(), write(t, "data", c.file), c.o)
			if err != nil {
				t.Fatal(err)
			}
			defer data.Close()
			if got := data.Advice(); !strings.Contains(got, c.want) || c.want == "" && got != "" {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

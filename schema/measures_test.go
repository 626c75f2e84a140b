package schema

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// measured runs records, each a second after the last unless it has its own time, through a decoder and an engine.
// It returns each stream's last value with its labels, and each record's fault.
func measured(t *testing.T, in Input, records ...string) (results []string, d *Decoder) {
	t.Helper()
	m := processor.NewMonitor("m", time.Hour)
	m.Change = processor.NewChange()
	m.All, m.Labels, m.Measures = true, new(in.Labels()), &in.Measures
	last := map[string]string{}
	engine, err := processor.NewEngine(m, processor.EngineOptions{Emit: func(d processor.Decision) {
		if d.Value != nil {
			last[fmt.Sprint(d.Stream, " ", d.Labels)] = fmt.Sprintf("%.2g", *d.Value)
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	d = newDecoder(t, in, nil)
	var batch processor.Batch
	for i, record := range records {
		r := Record{Key: fmt.Append(nil, "request-", i), Value: []byte(record), Time: time.Unix(1767225600+int64(i), 0).UnixNano()}
		if err := d.Decode(t.Context(), &r, &batch); err != nil {
			results = append(results, err.Error())
		}
	}
	engine.Observe(0, &batch)
	engine.Flush()
	for stream, value := range last {
		results = append(results, stream+" "+value)
	}
	slices.Sort(results)
	return results, d
}

func wantResults(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got\n  %s\nwant\n  %s", strings.Join(got, "\n  "), strings.Join(want, "\n  "))
	}
}

func TestMeasuresOfEvents(t *testing.T) {
	in := Input{Stream: list("service"), Measures: []processor.Measure{
		{Name: "requests"},
		{Name: "failed", Where: processor.Where{"status": "5*"}},
		{Name: "errors", Where: processor.Where{"status": "5*"}, Over: "requests"},
		{Name: "p50", Of: "took", Reduce: "p50"},
		{Name: "retried", Of: "retries", Reduce: "count", Where: processor.Where{"staus": ""}},
	}}
	got, d := measured(t, in,
		`{"service":"a","status":200,"took":1}`, `{"service":"a","status":"503","took":"2"}`, `{"service":"a","status":null,"took":9}`,
		`{"service":"a","status":200,"took":"slow"}`, `{"service":"b/c","status":200,"took":null}`, `{"status":200}`, `null`)
	wantResults(t, got,
		"a/errors map[metric:errors service:a] 0.25", "a/failed map[metric:failed service:a] 1", "a/p50 map[metric:p50 service:a] 2",
		"a/requests map[metric:requests service:a] 4", "a/retried map[metric:retried service:a] 0",
		"b/c/errors map[metric:errors service:b/c] 0", "b/c/failed map[metric:failed service:b/c] 0",
		"b/c/requests map[metric:requests service:b/c] 1", "b/c/retried map[metric:retried service:b/c] 0",
		`missing_field: field "service" is not in the record; it has status`, `not_a_number: field "took" is "slow", not a number`)
	wantResults(t, d.Unseen(), "retries", "staus")
}

func TestMeasuresReadWhatAccessLogsWrite(t *testing.T) {
	in := Input{Measures: []processor.Measure{{Name: "sum", Of: "took", Reduce: "sum"}, {Name: "timed", Of: "took", Reduce: "count"}}}
	for took, want := range map[string]string{"0.076509s": "0.077", "12ms": "0.012", "250 µs": "0.00025", "1m30s": "90"} {
		got, _ := measured(t, in, `{"took":"-"}`, `{"took":""}`, `{"took":"`+took+`"}`)
		wantResults(t, got, "sum map[metric:sum] "+want, "timed map[metric:timed] 1")
	}
	for _, took := range []string{"250m", "s", "3 days", "1 2s"} {
		got, _ := measured(t, in, `{"took":"`+took+`"}`)
		wantResults(t, got, fmt.Sprintf(`not_a_number: field "took" is %q, not a number`, took), "timed map[metric:timed] 1")
	}
	for _, took := range []string{"-", "12ms"} {
		got, _ := measured(t, Input{Values: list("took")}, `{"took":"`+took+`"}`)
		wantResults(t, got, fmt.Sprintf(`not_a_number: field "took" is %q, not a number`, took))
	}
}

func TestAnEventIsLostOnlyToTheMeasuresThatCannotReadIt(t *testing.T) {
	d := newDecoder(t, Input{Measures: []processor.Measure{
		{Name: "took", Of: "took"},
		{Name: "upstream", Of: "upstream"},
		{Name: "size", Of: "size"},
		{Name: "uploaded", Of: "size", Where: processor.Where{"method": "PUT"}},
	}}, nil)
	r := Record{Value: []byte(`{"method":"GET","took":"12ms","upstream":"-","size":"large"}`), Time: 1}
	fault, ok := errors.AsType[*Unreadable](d.Decode(t.Context(), &r, new(processor.Batch)))
	if !ok {
		t.Fatal("the record has no fault")
	}
	var lost []string
	d.Losses(&r, fault, func(l Loss) { lost = append(lost, string(l.Stream)) })
	wantResults(t, lost, "size")
}

func TestMeasuresAreNamedAsValuesAre(t *testing.T) {
	events := []string{`{"service":"a"}`, `{"service":"a"}`}
	one := []processor.Measure{{Name: "requests"}}
	got, _ := measured(t, Input{Stream: list("service"), Measures: one}, events...)
	wantResults(t, got, "a map[service:a] 2")
	got, _ = measured(t, Input{Measures: one}, events...)
	wantResults(t, got, "requests map[metric:requests] 2")
}

func TestMeasuresOfSeries(t *testing.T) {
	scrape := func(hour, ok, failed, fast int) string {
		var lines []string
		for _, pod := range []string{"1", "2"} {
			for _, line := range []string{
				fmt.Sprint("http_total;code=200 ", ok), fmt.Sprint("http_total;code=500 ", failed), "other 7", "thread_count 40",
				"rpc;quantile=0.5 3", fmt.Sprint("rpc_count ", failed), fmt.Sprint("rpc_sum ", ok),
				fmt.Sprint("took_bucket;le=1 ", fast), fmt.Sprint("took_bucket;le=3 ", ok), fmt.Sprint("took_bucket;le=+Inf ", ok),
				fmt.Sprint("took_count ", ok), fmt.Sprint("took_sum ", 0.9*float64(ok)),
			} {
				lines = append(lines, fmt.Sprint(strings.Replace(line, " ", ";app=shop;pod="+pod+" ", 1), " ", 1767225600+3600*hour))
			}
		}
		return strings.Join(lines, "\n")
	}
	in := Input{Stream: list("app"), Measures: []processor.Measure{
		{Name: "requests", Of: "http_*"},
		{Name: "errors", Of: "http_total", Where: processor.Where{"code": "5*"}, Over: "requests"},
		{Name: "p90", Of: "took_bucket", Reduce: "p90"},
		{Name: "mean", Of: "took"},
		{Name: "timed", Of: "took_count"},
		{Name: "fast", Of: "took_bucket", Where: processor.Where{"le": "1"}, Over: "timed"},
		{Name: "threads", Of: "thread_count", Reduce: "max"},
		{Name: "calls", Of: "rpc", Reduce: "count"},
		{Name: "typo", Of: "tok"},
	}}
	got, d := measured(t, in, scrape(0, 1000, 50, 900), scrape(1, 1040, 60, 932))
	wantResults(t, got,
		"shop/calls map[app:shop metric:calls] 20", "shop/errors map[app:shop metric:errors] 0.2", "shop/fast map[app:shop metric:fast] 0.8",
		"shop/mean map[app:shop metric:mean] 0.9", "shop/p90 map[app:shop metric:p90] 2",
		"shop/requests map[app:shop metric:requests] 1e+02", "shop/threads map[app:shop metric:threads] 40",
		"shop/timed map[app:shop metric:timed] 80")
	wantResults(t, d.Unseen(), "tok")

	in = Input{Stream: list("app"), Filter: map[string][]string{"metric": {"rpc_count"}}}
	got, _ = measured(t, in, scrape(0, 1000, 50, 900), scrape(1, 1040, 60, 932))
	wantResults(t, got, "shop/rpc.mean map[app:shop metric:rpc.mean] 4", "shop/rpc.rate map[app:shop metric:rpc.rate] 20")

	got, _ = measured(t, Input{Stream: list("app")}, "rpc;app=shop;quantile=0.5 3\nrpc;app=shop;quantile=0.99 9")
	wantResults(t, got, "shop/0.5/rpc map[app:shop metric:rpc quantile:0.5] 3", "shop/0.99/rpc map[app:shop metric:rpc quantile:0.99] 9")
}

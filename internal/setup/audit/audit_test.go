package audit

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

const start = 1767225600

// topic returns 40 minutes of records from each of 6 hosts, with no key.
func topic(record func(r *rand.Rand, host, minute int) string) *sample.Sample {
	random := rand.New(rand.NewPCG(5, 6))
	var records []sample.Record
	for minute := range 40 {
		for host := range 6 {
			r := schema.Record{Value: []byte(record(random, host, minute)), Offset: int64(len(records)), Time: int64(start+60*minute) * int64(time.Second)}
			records = append(records, sample.Record{Record: r})
		}
	}
	return sample.Of("t", records)
}

// verdict is a monitor's settings, and the gravest finding that they should have. With no text there should be none.
type verdict struct {
	input, monitor string
	level          Level
	text           string
}

func judge(t *testing.T, s *sample.Sample, verdicts ...verdict) {
	t.Helper()
	for _, want := range verdicts {
		text := fmt.Sprintf("monitors:\n  - name: m\n    input: {topic: t, %s}\n    %s\n", want.input, want.monitor)
		c, err := config.Parse("test", []byte(text), "")
		if err != nil {
			t.Fatal(err)
		}
		m := c.Monitors[0]
		subject := Subject{Monitor: m.Monitor, Input: m.Input, Sample: s}
		for _, other := range c.Monitors[1:] {
			subject.Siblings = append(subject.Siblings, other.Input)
		}
		subject.Survey, err = s.Survey(t.Context(), m.Input, nil)
		if err != nil {
			t.Fatal(err)
		}
		got, err := Of(t.Context(), subject)
		if err != nil {
			t.Fatal(err)
		}
		if len(got) == 0 != (want.text == "") || len(got) > 0 && (got[0].Level != want.level || !strings.Contains(fmt.Sprint(got), want.text)) {
			t.Errorf("%sgot %v\nwant level %d, and %q", text, got, want.level, want.text)
		}
	}
}

func TestFields(t *testing.T) {
	s := topic(func(r *rand.Rand, host, minute int) string {
		return fmt.Sprintf(`{"ts":%d,"zone":"z%d","host":"h%d","request":"r%d","cpu":%v,"disk":%v,"fan":%v,"cores":8,"errors":0,"status":%d,"order_id":%d,`+
			`"jobs_total":%d,"handled":%d,"heap_objects":%d,"clock_offset":%v}`,
			start+60*minute, host%2, host, r.Int64(), r.Float64(), r.Float64(), r.Float64(), 200+300*r.IntN(2), r.IntN(1e6),
			100*minute+r.IntN(90), 100*minute+r.IntN(90), 100+500*(minute%8), r.NormFloat64())
	})
	const byHost, most = "time: ts, stream: host, ", "cpu, disk, fan, heap_objects, clock_offset"
	judge(t, s,
		verdict{input: byHost + "values: [" + most + "]"},
		verdict{input: byHost + "values: [jobs_total, handled]", monitor: "counter: true\n  - {name: n, input: {topic: t, values: [" + most + "]}}"},
		verdict{"time: ts, stream: request", "measures: [{name: n}]", Nonsense, "most streams have a single event"},
		verdict{byHost + "values: cores", "", Nonsense, "only constants"},
		verdict{byHost + "values: errors", "", Doubt, "only constants"},
		verdict{byHost + "values: [status, " + most + "]", "", Nonsense, "status codes as numbers"},
		verdict{input: byHost + "values: status", monitor: "reduce: count"},
		verdict{byHost + "values: [order_id, " + most + "]", "", Nonsense, "ids as numbers"},
		verdict{byHost + "values: cpu", "", Doubt, "leaves most numbers unread"},
		verdict{byHost + "values: [cpu, jobs_total]", "counter: true", Nonsense, "calls a gauge a counter: the values of cpu keep"},
		verdict{byHost + "values: heap_objects", "counter: true", Nonsense, "calls a gauge a counter"},
		verdict{byHost + "values: [jobs_total, " + most + "]", "", Nonsense, "calls a counter a gauge"},
		verdict{byHost + "values: [handled, " + most + "]", "", Doubt, "may call a counter a gauge"},
		verdict{"time: ts, stream: zone, values: [" + most + "]", "", Nonsense, "differ in host"},
		verdict{"time: ts, values: [" + most + "]", "", Nonsense, "differ in host"},
		verdict{input: "time: ts, stream: zone, values: [" + most + "]", monitor: "reduce: sum"},
		verdict{input: "time: ts, stream: zone", monitor: "measures: [{name: n}, {name: c, of: cpu, reduce: mean}]"},
		verdict{`time: ts, stream: [host, "rack?"], values: [` + most + "]", "", Doubt, `"rack", which nothing`},
		verdict{byHost, "measures: [{name: n}, {name: s, of: status, reduce: mean}]", Nonsense, "status codes"},
		verdict{byHost, "measures: [{name: n}, {name: p, of: latncy, reduce: p99}]", Nonsense, "no sampled record has latncy"},
		verdict{byHost, `measures: [{name: n}, {name: e, where: {staus: "5*"}, over: n}]`, Doubt, "no sampled record has staus"},
		verdict{input: byHost, monitor: `measures: [{name: n}, {name: e, where: {status: "5*"}, over: n}]`},
		verdict{byHost, `measures: [{name: n}, {name: e, where: {status: 5xx}, over: n}]`, Doubt, `no status fits "5xx". Its values are 200, 500`},
		verdict{byHost, `measures: [{name: n}, {name: e, where: {status: "4*"}, over: n}]`, Note, "if nothing has failed"},
		verdict{byHost, `measures: [{name: n}, {name: e, where: {zone: error}, over: n}]`, Note, "if nothing has failed"},
		verdict{byHost, `measures: [{name: n}, {name: e, where: {zone: ERROR}, over: n}]`, Doubt, "case matters"},
		verdict{byHost, "measures: [{name: j, of: jobs_total, reduce: sum}]", Nonsense, "jobs_total are totals that only rise"},
		verdict{byHost, "measures: [{name: j, of: handled, reduce: mean}]", Doubt, "handled only rise"},
	)
}

func TestSourcesThatTakeTurnsAreMergedToo(t *testing.T) {
	judge(t, topic(func(r *rand.Rand, host, minute int) string {
		return fmt.Sprintf(`{"ts":%d,"site":"a","host":"h%d","value":%v}`, start+60*minute+7*host, host, r.Float64())
	}), verdict{"time: ts, stream: site", "", Doubt, "differ in host"}, verdict{input: "time: ts, stream: host"})
}

func TestEventsThatShareATimeAreNoMergedSeries(t *testing.T) {
	judge(t, topic(func(r *rand.Rand, _, minute int) string {
		return fmt.Sprintf(`{"ts":%d,"service":"a","trace":"t%d","method":"m%d","value":%v}`, start+60*minute, r.Int64(), r.IntN(3), r.Float64())
	}), verdict{input: "time: ts, stream: service"})
}

func TestArrays(t *testing.T) {
	s := topic(func(r *rand.Rand, site, minute int) string {
		var hosts []string
		for host := range 6 {
			hosts = append(hosts, fmt.Sprintf(`{"name":"h%d","cpu":%v}`, host, r.Float64()))
		}
		return fmt.Sprintf(`{"ts":%d,"site":"s%d","power":%v,"hosts":[%s]}`, start+60*minute, site, r.Float64(), strings.Join(hosts, ","))
	})
	judge(t, s,
		verdict{"time: ts, stream: site, values: hosts.0.cpu", "", Nonsense, "takes 1 of the 6 elements of hosts"},
		verdict{"time: ts, stream: site, values: power", "", Doubt, "watches hosts.cpu"},
		verdict{"time: ts, stream: site, points: hosts, values: cpu", "", Nonsense, "differ in name"},
		verdict{input: "time: ts, stream: [site, name], points: hosts, values: cpu"},
	)
	judge(t, topic(func(r *rand.Rand, host, minute int) string {
		return fmt.Sprintf(`{"host":"h%d","pairs":[[%d,%v]]}`, host, start+60*minute, r.Float64())
	}), verdict{input: `points: pairs, stream: host, time: "0", values: "1"`})
}

func TestCodesAndIDsAreKnownByTheirValues(t *testing.T) {
	judge(t, topic(func(r *rand.Rand, host, minute int) string {
		return fmt.Sprintf(`{"ts":%d,"host":"h%d","ret":%d,"who":%d}`, start+60*minute, host, []int{200, 204, 404, 502}[r.IntN(4)], r.IntN(1e7))
	}), verdict{"time: ts, stream: host, values: ret", "", Nonsense, "status codes as numbers"}, verdict{"time: ts, stream: host, values: who", "", Doubt, "random ids"})
}

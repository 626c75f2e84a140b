package audit

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestSeries(t *testing.T) {
	s := topic(func(r *rand.Rand, host, minute int) string {
		return fmt.Sprintf("web,host=h%d,zone=z%d jobs_total=%di,load=%v,cores=8i,took_count=%di,took_sum=%v %d000000000",
			host, host%2, 100*minute+r.IntN(90), r.Float64(), minute, float64(minute)+r.Float64(), start+60*minute)
	})
	judge(t, s,
		verdict{},
		verdict{input: "stream: zone"},
		verdict{input: `filter: {metric: [web.took, "!web.cores"]}`},
		verdict{input: "stream: zone", monitor: "measures: [{name: jobs, of: web.jobs_total}]"},
		verdict{"filter: {metric: web.cores}", "", Nonsense, "only constants"},
		verdict{`counters: "*"`, "", Nonsense, "calls a gauge a counter: the values of web.load"},
		verdict{`gauges: "*_total"`, "", Nonsense, "calls a counter a gauge: the values of web.jobs_total"},
		verdict{"counters: web.job", "", Doubt, `input.counters has "web.job"`},
		verdict{"stream: hostname", "", Nonsense, `"hostname", which nothing in the sample has; the labels are host, metric, zone`},
		verdict{"filter: {rack: a}", "", Nonsense, `input.filter has "rack"`},
		verdict{"", "change: {per: rack}", Nonsense, `change.per has "rack"`},
		verdict{"", "measures: [{name: a, of: web.load}, {name: b, of: web.lode}]", Nonsense, "no sampled record has web.lode"},
		verdict{"format: graphite", "", Doubt, "look like influx"},
	)
}

func TestAnIdleRateIsNoCounter(t *testing.T) {
	judge(t, topic(func(_ *rand.Rand, host, minute int) string {
		return fmt.Sprintf("h%d.drops_total %v %d", host, map[int]float64{20: 4.5}[minute], start+60*minute)
	}), verdict{input: `gauges: "*"`})
}

func TestSourcesWithTheSameLabels(t *testing.T) {
	judge(t, topic(func(r *rand.Rand, _, minute int) string {
		return fmt.Sprintf("load %v %d", r.Float64(), start+60*minute)
	}),
		verdict{"", "", Doubt, "same labels and time"})
}

func TestRecordsThatDescribeThemselvesAndAreReadByTheirFields(t *testing.T) {
	s := topic(func(r *rand.Rand, source, minute int) string {
		return fmt.Sprintf(`{"fields":{%q:%v},"name":"system","tags":{"host":"h%d"},"timestamp":%d}`, []string{"load", "users"}[source%2], r.Float64(), source/2, start+60*minute)
	})
	judge(t, s,
		verdict{input: "format: telegraf"},
		verdict{`stream: tags.host, values: "fields.*"`, "", Doubt, "Set input.format: telegraf"},
		verdict{"stream: tags.host, values: fields.load", "", Nonsense, "dead-letters sound records"},
		verdict{`stream: name, values: "fields.*"`, "", Nonsense, "their fields, and would merge"},
	)
}

func TestMeasuresOfHistogramsAndSummaries(t *testing.T) {
	s := topic(func(r *rand.Rand, host, minute int) string {
		n := 100*minute + r.IntN(90)
		var lines []string
		for _, series := range []string{"took_bucket;le=1", "took_bucket;le=+Inf", "took_count", "took_sum", "rpc_count", "rpc_sum"} {
			lines = append(lines, fmt.Sprintf("%s;host=h%d;code=502 %d", series, host, n))
		}
		return strings.Join(append(lines, fmt.Sprintf("rpc;quantile=0.99;host=h%d %v", host, r.Float64())), "\n")
	})
	const byHost, all = "stream: host", "measures: [{name: n, of: took, reduce: count}, "
	judge(t, s,
		verdict{input: byHost, monitor: all + `{name: p, of: took, reduce: p99}, {name: e, of: took, reduce: count, where: {code: "5*"}}]`},
		verdict{input: byHost, monitor: all + `{name: p, of: rpc, reduce: p90, where: {quantile: "0.99"}}]`},
		verdict{input: byHost, monitor: all + `{name: fast, of: took_bucket, where: {le: "1"}, over: n}]`},
		verdict{byHost, all + `{name: fast, of: took_bucket, where: {le: "2"}, over: n}]`, Doubt, "Its values are +Inf, 1"},
		verdict{byHost, all + "{name: p, of: took_sum, reduce: p99}]", Nonsense, "Set of: took"},
		verdict{byHost, all + "{name: p, of: rpc, reduce: p99}]", Nonsense, "rpc has no buckets"},
		verdict{byHost, all + "{name: e, of: took, reduce: count, where: {code: 5xx}}]", Doubt, "Its values are 502"},
		verdict{byHost, all + `{name: e, of: took, reduce: count, where: {error.type: "*Error"}}]`, Doubt, "unless only failures have it"},
		verdict{"stream: [host, le]", "", Nonsense, "buckets belong together"},
	)
}

func TestASumThatIsStatedIsNoGauge(t *testing.T) {
	s := topic(func(r *rand.Rand, host, minute int) string {
		return fmt.Sprintf(`{"resourceMetrics":[{"scopeMetrics":[{"metrics":[{"name":"mails.out","sum":{"aggregationTemporality":2,"isMonotonic":true,`+
			`"dataPoints":[{"timeUnixNano":"%d000000000","asInt":"%d","attributes":[{"key":"host","value":{"stringValue":"h%d"}}]}]}}]}]}]}`,
			start+60*minute, 100*minute+r.IntN(90), host)
	})
	judge(t, s, verdict{}, verdict{`gauges: "mails.*"`, "", Nonsense, "calls a counter a gauge: the values of mails.out"})
}

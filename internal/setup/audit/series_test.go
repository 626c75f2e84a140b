package audit

import (
	"fmt"
	"math/rand/v2"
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

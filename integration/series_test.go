package integration

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// scatter writes records with no key, in turn to each partition.
func (w *world) scatter(records ...*kgo.Record) {
	w.produceWith(w.newClient(kgo.RecordPartitioner(kgo.RoundRobinPartitioner())), records...)
}

// pods returns a line a minute from each of four pods, with a counter and a gauge. All are replaced from minute 100
// on, and the traffic halves at minute 150.
func pods() (records []*kgo.Record) {
	random, counts := rand.New(rand.NewPCG(1, 1)), [4]int{7e6, 8e6, 9e6, 6e6}
	for m := range 160 {
		for pod := range counts {
			name, requests := fmt.Sprint("old-", pod), 950+random.IntN(100)
			if m >= 100+2*pod {
				name = fmt.Sprint("new-", pod)
			}
			if m == 100+2*pod {
				counts[pod], requests = 0, requests/3
			}
			if m >= 150 {
				requests /= 2
			}
			counts[pod] += requests
			line := fmt.Sprintf("http,app=shop,pod=%s requests_total=%di,queue=%.2f %d", name, counts[pod], 5+random.Float64(), minute(m).UnixNano())
			records = append(records, &kgo.Record{Value: []byte(line)})
		}
	}
	return records
}

func TestSeriesNeedNoFormatAndNoKeys(t *testing.T) {
	t.Parallel()
	for _, startsFirst := range []bool{false, true} {
		w := newWorld(t, 3)
		config := w.config("stream: [app]", "")
		if startsFirst {
			w.run(config).waitForLog("partitions assigned")
		}
		w.scatter(pods()...)
		want := w.replay(config)
		contains(t, strings.Join(want, "\n"), `"stream":"shop/http.requests_total"`, `"time":"2026-01-05T02:30:00Z"`, `"direction":"down"`)
		if len(want) != 1 {
			t.Errorf("want one alert, and none for the deploy: %v", want)
		}
		w.run(config)
		sameLines(t, "run", w.decisions().waitFor(1)[:1], want)
		contains(t, succeed(t, "state", "show", "--config", config).stdout, "router")
	}
}

func TestACountFallsToZeroWhenTheWholeTopicStops(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 3)
	random := rand.New(rand.NewPCG(1, 1))
	var events []*kgo.Record
	for tick := range 200 {
		for i := range 45 + random.IntN(10) {
			at := epoch.Add(time.Duration(tick)*500*time.Millisecond + time.Duration(i)*9*time.Millisecond)
			events = append(events, &kgo.Record{Value: fmt.Appendf(nil, `{"service":"shop","at":%d}`, at.UnixMilli())})
		}
	}
	w.scatter(events...)
	w.run(w.config("stream: [service], time: at", "tick: 500ms\nmeasures: [{name: requests, reduce: count}]\nchange: {patience: 10m}"))
	decisions := w.decisions()
	waitFor(t, "an alert for no requests", func() bool {
		return strings.Contains(strings.Join(decisions.values(), "\n"), `"value":0,`)
	})
}

//go:build linux

package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// The monitors' change sections. With Bonferroni's threshold, a contender that tests each stream
// alone must raise the same alerts; the workers' work is the same under every procedure.
const (
	gaussian = "{detector: gaussian, mean: 0, sd: 1, procedure: bonferroni}"
	auto     = "{detector: auto}"
)

// setup is a monitor on a fleet. What it leaves empty has the product's default.
type setup struct {
	fleet           *fleet
	change          string
	incidents       string
	checkpointEvery string
	sessionTimeout  string
	cores           string
	name            string // of the group and the monitor
}

// warmUp returns how many ticks pass before a measurement begins.
func (s setup) warmUp() int {
	const settling = 20 // for the share of candidates to reach its usual level
	if s.change == auto {
		return must(processor.NewMonitor("any", tick).Outline()).WarmUp + settling
	}
	return min(settling, s.fleet.ticks/8)
}

// instance is one `processor run`.
type instance struct {
	*process
	setup
	address string
}

func (s setup) start() *instance {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	check(listener.Close())
	s.name = cmp.Or(s.name, unique("bench"))
	config := fmt.Sprintf(`
kafka: {brokers: "${KAFKA_BROKERS}", group: %[1]s, session_timeout: %[2]s}
redis: {url: "${REDIS_URL}"}
registry: {url: "${REGISTRY_URL}"}
http: {listen: "%[3]s"}
monitors:
  - name: %[1]s
    input: {topic: %[4]s, stream: host, time: ts, values: value}
    change: %[5]s
    checkpoint_every: %[6]s
    incidents: %[7]s
`, s.name, s.sessionTimeout, listener.Addr(), s.fleet.topic, s.change, s.checkpointEvery, cmp.Or(s.incidents, "false"))
	path := inWork(unique("config"))
	check(os.WriteFile(path, []byte(config), 0o600))
	return &instance{launch(cmp.Or(s.cores, *cpus), nil, inWork("processor"), "run", "--config", path), s, listener.Addr().String()}
}

// metrics holds the values of each of the service's metrics, by its name without the prefix.
type metrics map[string][]float64

func (m metrics) sum(name string) (sum float64) {
	for _, value := range m[name] {
		sum += value
	}
	return sum
}

func (m metrics) decided() int {
	return tickOf(time.Unix(int64(m.sum("last_tick_timestamp_seconds")), 0))
}

func (i *instance) scrape() metrics {
	m := metrics{}
	answer, err := http.Get("http://" + i.address + "/metrics")
	if err != nil {
		return m // it is not listening yet
	}
	defer answer.Body.Close()
	for lines := bufio.NewScanner(answer.Body); lines.Scan(); {
		if line, ours := strings.CutPrefix(lines.Text(), "shiftwatch_"); ours {
			name := line[:strings.IndexAny(line, "{ ")]
			m[name] = append(m[name], must(strconv.ParseFloat(line[strings.LastIndex(line, " ")+1:], 64)))
		}
	}
	return m
}

// follow shows each scrape to a function, until the instance has decided all that it can.
func (i *instance) follow(each func(sample, metrics)) {
	i.await("the last tick", time.Duration(float64(100*time.Millisecond)*min(*scale, 1)), func() bool {
		cpu := i.cpu() // before the count, so that no record is measured without its cost
		m := i.scrape()
		each(sample{time.Now(), cpu, m.sum("records_total")}, m)
		if m.sum("dead_letters_total")+m.sum("checkpoint_failing") > 0 {
			i.fail("refused records, or could not write a checkpoint")
		}
		return m.decided() >= i.fleet.decidable() && m.sum("task_lag_offsets") == 0
	})
}

func (i *instance) catchUp() { i.follow(func(sample, metrics) {}) }

// stop ends the instance as an operator would, which writes every checkpoint.
func (i *instance) stop() {
	check(i.cmd.Process.Signal(syscall.SIGTERM))
	i.wait()
}

// drained is the result of one of Shiftwatch's runs through a backlog.
type drained struct {
	result
	setup    setup
	stopping time.Duration // from SIGTERM to the exit
}

// drain runs a new monitor through the whole topic, and leaves its checkpoints in Redis.
func (s setup) drain() drained {
	emptyRedis()
	i := s.start()
	var from, busy sample
	i.follow(func(now sample, m metrics) {
		switch {
		case m.decided() < s.warmUp():
		case from.at.IsZero():
			from = now
			if m.sum("learning_streams") > 0.01*float64(s.fleet.streams) {
				i.fail("is still learning after its warm-up")
			}
		case int(now.records) < s.fleet.records():
			busy = now
		}
	})
	if m := i.scrape(); int(m.sum("records_total")) != s.fleet.records() || int(m.sum("streams")) != s.fleet.streams {
		i.fail(fmt.Sprintf("counts %.0f records of %.0f streams", m.sum("records_total"), m.sum("streams")))
	}
	began := time.Now()
	i.stop()
	d := drained{stopping: time.Since(began), setup: i.setup, result: resultOf(i.process, from, busy, s.fleet.records())}
	d.alerts = i.firstAlerts()
	return d
}

// typical drains the topic several times, and returns the last run with the medians of all.
func (s setup) typical(label string) drained {
	var runs []drained
	for range *repeat {
		runs = append(runs, s.drain())
	}
	return median(label, runs)
}

func median(label string, runs []drained) drained {
	var costs, rates, peaks, stops []float64
	for _, r := range runs {
		costs = append(costs, r.cost)
		rates = append(rates, r.rate)
		peaks = append(peaks, r.peak)
		stops = append(stops, float64(r.stopping))
	}
	d := runs[len(runs)-1]
	d.cost = quantile(costs, 0.5)
	d.rate = quantile(rates, 0.5)
	d.peak = quantile(peaks, 0.5)
	d.stopping = time.Duration(quantile(stops, 0.5))
	show(label, "%v  (%.0f to %.0f ns, %.2f to %.2f million)", d.result, slices.Min(costs), slices.Max(costs), slices.Min(rates)/1e6, slices.Max(rates)/1e6)
	return d
}

func withRedis(use func(*redis.Client)) {
	store := redis.NewClient(must(redis.ParseURL(os.Getenv("REDIS_URL"))))
	defer store.Close()
	use(store)
}

func emptyRedis() { withRedis(func(r *redis.Client) { check(r.FlushAll(background).Err()) }) }

type decision struct {
	Status, Stream string
	Time           time.Time
	LogEvidence    float64 `json:"log_evidence"`
}

// decisions reads a monitor's output as a read_committed consumer.
type decisions struct {
	*kafka.Reader
	offset int64
}

func (s setup) decisions() *decisions {
	return &decisions{Reader: client().NewReader(s.name+".decisions", 0)}
}

// next passes on the records of one fetch, and reports whether they were the last for now.
func (d *decisions) next(each func(value []byte)) (last bool) {
	page := must(d.Fetch(background, d.offset, 100*time.Millisecond))
	for r := new(kafka.Record); page.Next(r); {
		each(r.Value)
	}
	d.offset = page.NextOffset()
	return d.offset >= page.HighWatermark
}

func parseDecision(value []byte) (d decision) {
	if err := json.Unmarshal(value, &d); err != nil {
		log.Fatalf("the decision %s: %v", value, err)
	}
	return d
}

// firstAlerts returns each stream's first raised decision.
func (s setup) firstAlerts() map[string]alert {
	alerts, output := map[string]alert{}, s.decisions()
	defer output.Close()
	for last := false; !last; {
		last = output.next(func(value []byte) {
			d := parseDecision(value)
			if _, known := alerts[d.Stream]; !known && d.Status == "raised" {
				alerts[d.Stream] = alert{tickOf(d.Time), d.LogEvidence}
			}
		})
	}
	return alerts
}

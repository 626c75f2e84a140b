package integration

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// producer is a real program that writes metrics to a topic.
type producer struct {
	format string        // as init should name it
	every  time.Duration // how often it reports
	// start returns a function that sets what it measures of the queue, and is called once for each report.
	start func(w *world, every time.Duration) (measure func(depth int) error)
	queue string // a part of the name of that stream alone
}

func TestInitCheckAndRunFindAChangeInWhatARealProducerSends(t *testing.T) {
	t.Parallel()
	const often = 250 * time.Millisecond
	var all sync.WaitGroup // they mostly wait for a clock, so they share one place among the parallel tests
	for name, p := range map[string]producer{
		"collectd":            {"collectd", often, collectd("JSON"), "filecount.bytes"},
		"collectd's Graphite": {"graphite", time.Second, collectd("Graphite"), "filecount-queue.bytes"}, // whose times are whole seconds
		"Prometheus":          {"remote-write", often, startPrometheus, "queue_depth"},
		"Collector":           {"otlp", often, startCollector, "queue.depth"},
	} {
		all.Go(func() { t.Run(name, p.findChange) })
	}
	all.Wait()
}

func (p producer) findChange(t *testing.T) {
	w := checkableWorld(t, 3)
	if !w.RealKafka {
		t.Skip(`needs a real broker: eval "$(scripts/servers start)"`)
	}
	var depth atomic.Int64
	depth.Store(1000)
	keepMeasuring(t, p.every, &depth, p.start(w, p.every))
	readings := w.readingsOf(p.queue)

	waitFor(t, "enough readings for init", func() bool { return readings() >= 20 })
	text := succeed(t, w.initFlags()...).stdout
	config := writeFile(t, "shiftwatch.yaml", text)
	report := call(t, "check", "--config", config)
	t.Log("\n" + text + "\n" + report.stdout)
	contains(t, text, "format: "+p.format+"\n")
	contains(t, report.stdout, "It would work")

	service, decisions, letters := w.run(config), w.decisions(), w.deadLetters()
	waitFor(t, "enough readings to learn from", func() bool { return readings() >= max(50, int(30*time.Second/p.every)) })
	planted := time.Now().Add(-2 * p.every) // a decision has the time at which its tick starts
	depth.Store(10_000)
	waitFor(t, "an alert on "+p.queue, func() bool {
		return slices.ContainsFunc(decisions.values(), func(value string) bool {
			d, err := schema.ParseDecision([]byte(value))
			must(t, err)
			return d.Kind == processor.KindChange && d.Status == processor.Raised && strings.Contains(d.Stream, p.queue) && d.Time.After(planted)
		})
	})
	service.stop()
	t.Log("\n" + strings.Join(decisions.values(), "\n"))
	for _, cause := range field(t, letters.values(), "reason") {
		if cause != "late" { // as a record may be on a busy machine
			t.Errorf("a record was dead-lettered as %s", cause)
		}
	}
}

// keepMeasuring passes the depth, with some noise, to measure until the test ends.
func keepMeasuring(t *testing.T, every time.Duration, depth *atomic.Int64, measure func(depth int) error) {
	var measuring sync.WaitGroup
	t.Cleanup(measuring.Wait)
	measuring.Go(func() {
		random, ticker := rand.New(rand.NewPCG(1, 1)), time.NewTicker(every)
		defer ticker.Stop()
		var err error
		for t.Context().Err() == nil {
			err = measure(int(depth.Load()) + int(20*random.NormFloat64())) // which fails while the program is starting
			<-ticker.C
		}
		if err != nil {
			t.Log(err)
		}
	})
}

// readingsOf returns a function that counts the values in the input topic so far whose stream's name has the text.
func (w *world) readingsOf(text string) func() int {
	decoder, err := schema.NewDecoder(schema.Input{}, nil)
	must(w.t, err)
	input, read, count := w.follow(w.name), 0, 0
	return func() int {
		var batch processor.Batch
		for _, value := range input.values()[read:] {
			must(w.t, decoder.Decode(w.t.Context(), &schema.Record{Value: []byte(value)}, &batch))
			read++
		}
		for i := range batch.Len() {
			if bytes.Contains(batch.At(i).Stream, []byte(text)) {
				count++
			}
		}
		return count
	}
}

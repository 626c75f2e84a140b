//go:build unix

package integration

import (
	"context"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

var soak = flag.Duration("soak", 0, "also run the long tests, with random faults for this long; see scripts/soak")

func long(t *testing.T) {
	t.Helper()
	if *soak == 0 {
		t.Skip("a long test; run scripts/soak")
	}
}

// realServers returns the shared servers. The embedded ones would prove nothing here.
func realServers(t *testing.T) testservers.Servers {
	t.Helper()
	if os.Getenv("KAFKA_BROKERS") == "" || os.Getenv("REDIS_URL") == "" {
		t.Skip(`needs real Kafka and Redis: eval "$(scripts/servers start)"`)
	}
	return testservers.Shared(t)
}

// together runs subtests all at once. They spend their time waiting for time-outs, so the limit of
// t.Parallel, one a core, would only make them slow.
func together(t *testing.T, tests map[string]func(*testing.T)) {
	var all sync.WaitGroup
	for name, test := range tests {
		all.Go(func() { t.Run(name, test) })
	}
	all.Wait()
}

// remembering makes each decision depend on every earlier value of its stream, so that a record
// which is lost or used twice changes the figures of later ones.
const remembering = `checkpoint_every: 1s
baseline: none
change: {detector: gaussian, mean: 0, sd: 1, patience: 1h, global: true}
anomaly: {score: learned}`

const (
	trialPartitions = 6
	trialHosts      = 60
)

// trial is a monitor under a load that goes on whatever happens to the service or the servers.
type trial struct {
	*world
	file            string // its configuration
	output, letters *feed
	minutes         atomic.Int64 // of event time, written so far
	endLoad         func()
}

func newTrial(t *testing.T, servers testservers.Servers) *trial {
	t.Helper()
	w := worldOn(t, servers, trialPartitions)
	return w.beginTrial(w.config(pointInput, remembering))
}

// beginTrial starts the load.
func (w *world) beginTrial(config string) *trial {
	t := w.t
	r := &trial{world: w, file: config, output: w.decisions(), letters: w.deadLetters()}
	producer := w.newClient(kgo.RetryBackoffFn(func(int) time.Duration { return 200 * time.Millisecond }))
	ctx, stop := context.WithCancel(t.Context())
	var loading sync.WaitGroup
	r.endLoad = func() { stop(); loading.Wait() }
	t.Cleanup(r.endLoad)
	loading.Go(func() {
		for n := 0; ctx.Err() == nil; n++ {
			records := append(fleet(trialHosts, n, n+1), &kgo.Record{Key: fmt.Append(nil, n), Value: []byte("unreadable")})
			for _, record := range records {
				record.Topic = w.name
			}
			if err := producer.ProduceSync(t.Context(), records...).FirstErr(); err != nil {
				if ctx.Err() == nil {
					t.Error("the load:", err)
				}
				return
			}
			r.minutes.Add(1)
			time.Sleep(50 * time.Millisecond)
		}
	})
	return r
}

func (r *trial) instance() *process { return r.run(r.file) }

// keepsUp waits for the service to decide ticks that are yet to be written.
func (r *trial) keepsUp() {
	r.t.Helper()
	r.waitForTick(minute(int(r.minutes.Load()) + 10))
}

// loadGoesOn waits for so many more minutes to be written.
func (r *trial) loadGoesOn(minutes int64) {
	r.t.Helper()
	until := r.minutes.Load() + minutes
	waitFor(r.t, "the load", func() bool { return r.minutes.Load() >= until })
}

// verdict ends the load and the instances, and wants every decision and dead letter exactly once.
func (r *trial) verdict(instances ...*process) {
	r.t.Helper()
	decisions, until := r.finish(instances...)
	sameLines(r.t, "decisions", decisions, r.replay(r.file, "--to", until))
}

// finish ends the load and the instances, and wants every dead letter exactly once. It returns the
// decisions of the ticks that the load has closed, and the time at which those end.
func (r *trial) finish(instances ...*process) (decisions []string, until string) {
	r.t.Helper()
	r.loadGoesOn(max(0, 60-r.minutes.Load()))
	r.endLoad()
	written := int(r.minutes.Load())
	open := minute(written - 2) // the grace keeps the last two ticks open
	r.waitForTick(open.Add(-time.Minute))
	r.letters.waitFor(written)
	for _, p := range instances {
		p.stop()
	}

	// On a slow machine the partitions may have gone idle by now, and closed those two.
	got := slices.DeleteFunc(r.whole(r.output), func(line string) bool { return !decidedAt(r.t, line).Before(open) })
	keys := field(r.t, r.whole(r.letters), "key")
	if distinct := len(slices.Compact(slices.Sorted(slices.Values(keys)))); len(keys) != written || distinct != written {
		r.t.Errorf("%d dead letters about %d records, want %d", len(keys), distinct, written)
	}
	r.t.Logf("%d records, %d decisions and %d dead letters", written*(trialHosts+1), len(got), written)
	return got, open.Format(time.RFC3339)
}

// whole returns all that has been committed to a feed's topic, which must have one partition.
func (w *world) whole(f *feed) []string {
	w.t.Helper()
	const prefix = "end of "
	end := testservers.Name(prefix)
	w.produce(&kgo.Record{Topic: f.topic, Value: []byte(end)})
	waitFor(w.t, "the end of "+f.topic, func() bool { return slices.Contains(f.values(), end) })
	return slices.DeleteFunc(f.values(), func(value string) bool { return strings.HasPrefix(value, prefix) })
}

func decidedAt(t *testing.T, decision string) time.Time {
	t.Helper()
	at, err := time.Parse(time.RFC3339, field(t, []string{decision}, "time")[0])
	must(t, err)
	return at
}

// peakMegabytes returns the most memory that the process has had, or 0 where the system does not
// tell. Its rusage would not do, since that starts from the test's own.
func (p *process) peakMegabytes() (peak int) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.command.Process.Pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, _ = fmt.Sscan(rest, &peak)
	return peak >> 10
}

func (p *process) staysBelow(megabytes int) {
	p.t.Helper()
	peak := p.peakMegabytes()
	p.t.Logf("peak memory: %d MB", peak)
	if peak > megabytes {
		p.t.Errorf("want at most %d MB", megabytes)
	}
}

// logsLittle wants a log that a person can read, with no line that sounds worse than it is.
func (p *process) logsLittle() {
	p.t.Helper()
	if log := p.stderr.String(); strings.Count(log, "\n") > 40 || strings.Contains(log, "level=ERROR") {
		p.t.Error("the log is long, or has errors")
	}
}

// stopsInTime wants SIGTERM to end the process well within the 30 seconds that Kubernetes allows.
func (p *process) stopsInTime() {
	p.t.Helper()
	began := time.Now()
	p.stop()
	took := time.Since(began)
	p.t.Logf("SIGTERM took %v", took.Round(time.Millisecond))
	if took > 15*time.Second {
		p.t.Error("that is too long")
	}
}

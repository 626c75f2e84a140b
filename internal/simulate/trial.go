package simulate

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// trial is a monitor with generated streams, some of which change.
type trial struct {
	monitor        processor.Monitor
	streams, ticks int
	changes        []change // of the first streams, in order
	values         func(*rand.Rand) generator
	untilAlert     bool // stop once every test has raised an alert
}

// change says that some streams are changed from a tick on.
type change struct{ streams, at int }

// generator returns a stream's next value, and the second one that the independence detector needs.
type generator func(stream int, changed bool) (x, y float64)

// test is one kind of decision, about streams or about the whole monitor.
type test struct {
	kind  processor.Kind
	whole bool
}

var (
	changeTest   = test{processor.KindChange, false}
	outbreakTest = test{processor.KindOutbreak, true}
)

func testsOf(m processor.Monitor) (tests []test) {
	if m.Change != nil {
		tests = append(tests, changeTest)
		if m.Change.Global {
			tests = append(tests, test{processor.KindGlobal, true})
		}
	}
	if m.Anomaly != nil {
		tests = append(tests, test{processor.KindAnomaly, false})
	}
	if m.Outbreak != nil {
		tests = append(tests, outbreakTest)
		if m.Outbreak.SetAside || m.Outbreak.Identify != "none" {
			tests = append(tests, test{processor.KindOutbreak, false})
		}
	}
	return tests
}

// flags is what a test flags at one tick. For a test of the whole monitor, the monitor is the one
// stream, and has changed once any stream has.
type flags struct {
	tick         int
	right, wrong int  // flagged streams that have changed, and that have not
	anyChanged   bool // flagged or not
}

// trace is what one test did in one run.
type trace struct {
	first   flags   // at the first alert, or at the last tick if there was none
	history []flags // by tick, from tick 1; not kept with untilAlert
	delays  []int   // for each changed stream that was flagged, the ticks from its change

	changesAt []int // by stream
	flagged   map[int]bool
	found     []bool // by stream
}

func (t *trace) alerted() bool { return t.first.right+t.first.wrong > 0 }

// repeat runs the trial, and returns each test's traces.
func (t trial) repeat(ctx context.Context, e Effort, stage string) (map[test][]*trace, error) {
	runs, err := repeat(ctx, e, stage, t.run)
	traces := map[test][]*trace{}
	for _, run := range runs {
		for test, trace := range run {
			traces[test] = append(traces[test], trace)
		}
	}
	return traces, err
}

func (t trial) run(ctx context.Context, rng *rand.Rand) (map[test]*trace, error) {
	m := t.monitor
	m.All = false
	if m.Change != nil {
		// The guarantees are about the flagged set, which alerts then follow exactly.
		exact := *m.Change
		exact.ClearAfter, m.Change = 0, &exact
	}
	f, err := newFleet(m, t.streams, rng)
	if err != nil {
		return nil, err
	}
	changesAt, earliest := t.schedule()
	traces := map[test]*trace{}
	for _, test := range testsOf(m) {
		tr := &trace{changesAt: changesAt, flagged: map[int]bool{}, found: make([]bool, t.streams)}
		traces[test] = tr
		if test.whole {
			tr.changesAt = []int{earliest}
		}
	}

	value := t.values(rng)
	for waiting := true; f.tick < t.ticks && (waiting || !t.untilAlert); {
		decisions, err := f.step(ctx, func(i int) (x, y float64) { return value(i, f.tick >= changesAt[i]) })
		if err != nil {
			return nil, err
		}
		for i := range decisions {
			d := &decisions[i]
			tr := traces[test{d.Kind, d.Stream == ""}]
			if d.Status == processor.Raised {
				tr.flagged[streamOf(d)] = true
			} else {
				delete(tr.flagged, streamOf(d))
			}
		}
		waiting = false
		for test, tr := range traces {
			now := tr.count(f.tick, f.tick >= earliest)
			if !t.untilAlert {
				tr.history = append(tr.history, now)
			}
			if test.kind == processor.KindAnomaly {
				clear(tr.flagged) // an anomaly is one point, and is never cleared
			}
			waiting = waiting || !tr.alerted()
		}
	}
	for _, tr := range traces { // all runs' traces are kept at once, so they must be small
		tr.changesAt = nil
		tr.flagged = nil
		tr.found = nil
	}
	return traces, nil
}

// schedule returns the tick at which each stream changes, and the earliest of them.
func (t trial) schedule() (changesAt []int, earliest int) {
	earliest = math.MaxInt
	for _, c := range t.changes {
		for range c.streams {
			changesAt, earliest = append(changesAt, c.at), min(earliest, c.at)
		}
	}
	for len(changesAt) < t.streams {
		changesAt = append(changesAt, math.MaxInt)
	}
	return changesAt, earliest
}

// count sorts the streams that are flagged at a tick into right and wrong.
func (t *trace) count(tick int, anyChanged bool) flags {
	now := flags{tick: tick, anyChanged: anyChanged}
	for stream := range t.flagged {
		if tick < t.changesAt[stream] {
			now.wrong++
			continue
		}
		now.right++
		if !t.found[stream] {
			t.found[stream] = true
			t.delays = append(t.delays, tick-t.changesAt[stream])
		}
	}
	if !t.alerted() {
		t.first = now
	}
	return now
}

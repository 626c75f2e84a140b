package processor_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// sent is an observation, and the true minute at which it reached the log.
type sent struct {
	processor.Observation
	minute float64
}

func byMinute(a, b sent) int { return cmp.Compare(a.minute, b.minute) }

// device reports every so many minutes from its first, by a clock that is fast, and sends so many values at once.
type device struct {
	name               string
	first, every, fast float64
	atOnce             int
}

func logOf(minutes float64, devices ...device) []sent {
	var log []sent
	for _, d := range devices {
		for n := 0; d.first+float64(n)*d.every < minutes; n++ {
			lastOfUpload := (n/d.atOnce+1)*d.atOnce - 1
			log = append(log, sent{at(d.name, d.first+float64(n)*d.every+d.fast, 0), d.first + float64(lastOfUpload)*d.every})
		}
	}
	slices.SortStableFunc(log, byMinute)
	return slices.DeleteFunc(log, func(s sent) bool { return s.minute >= minutes })
}

func healthy(streams int, every float64, staggered bool) (devices []device) {
	for i := range streams {
		devices = append(devices, device{name: fmt.Sprint("healthy", i), every: every, atOnce: 1})
		if staggered {
			devices[i].first = every * float64(i) / float64(streams)
		}
	}
	return devices
}

func (p *pipeline) feed(log []sent) {
	for _, s := range log {
		p.observe(s.Observation)
	}
}

func (r *record) rejectedOf(prefix string) []string {
	return slices.DeleteFunc(slices.Clone(r.rejected), func(s string) bool { return !strings.Contains(s, " "+prefix) })
}

func (p *pipeline) decided() float64 { return p.aggregator.Health().Decided.Sub(epoch).Minutes() }

func TestAFastDeviceThatUploadsInBatchesMakesNobodyLate(t *testing.T) {
	p := newPipeline(t, monitorOf("gaussian"), 1)
	p.feed(logOf(300, append(healthy(100, 1, false), device{name: "fast", every: 1, fast: 10, atOnce: 15})...))
	equal(t, "rejected", p.rejectedOf("healthy"), nil)
	if p.decided() != 297 {
		t.Errorf("decided through minute %g", p.decided())
	}
}

func TestNoMinorityMovesTheClockPastTheRest(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		pick := func(choices ...float64) float64 { return choices[random.IntN(len(choices))] }
		m := monitorOf("gaussian")
		m.Grace = time.Duration(pick(10, 60, 60, 180)) * time.Second
		streams, every := int(pick(2, 3, 8, 25)), pick(0.25, 1, 1, 2, 5)
		devices := healthy(streams, every, random.IntN(2) == 0)
		for i := range max(1, random.IntN(streams)*3/4) {
			devices = append(devices, device{
				name: fmt.Sprint("fast", i), first: 3*every + 20*random.Float64(), every: pick(0.5, 1),
				fast: pick(0.9, 2, 10, 45, 120, 600, 1e6), atOnce: int(pick(1, 1, 15, 60, 120)),
			})
		}
		p := newPipeline(t, m, 1)
		p.feed(logOf(260, devices...))
		if late := p.rejectedOf("healthy"); len(late) > 0 || p.decided() < 253-2*every {
			t.Errorf("seed %d: %d healthy records were rejected, and minute %g is decided: %+v", seed, len(late), p.decided(), devices[streams-1:])
		}
	}
}

func TestALargeFleetIsFairlySampled(t *testing.T) {
	var devices []device
	for i := range 4000 { // a gateway, whose streams all come first
		devices = append(devices, device{name: fmt.Sprint("fast", i), first: 2, every: 1, fast: 4, atOnce: 3})
	}
	p := newPipeline(t, monitorOf("gaussian"), 1)
	p.feed(logOf(12, append(devices, healthy(6000, 1, false)...)...))
	if len(p.rejected) > 0 || p.decided() != 9 {
		t.Errorf("%d records were rejected, and minute %g is decided", len(p.rejected), p.decided())
	}
}

func TestALogInOrderOfTimeLosesNothing(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 1))
		m := monitorOf("gaussian")
		m.Grace = time.Duration(random.IntN(3)) * 45 * time.Second
		var observations []processor.Observation
		minute, names, oldest := 0.0, 1+random.IntN(30), 0
		for range 1500 {
			minute += random.ExpFloat64() * []float64{0.05, 0.05, 0.05, 1, 200}[random.IntN(1+int(seed%5))]
			if random.IntN(200) == 0 { // others take over, and may be far fewer
				oldest, names = oldest+random.IntN(names+1), 1+random.IntN(30)
			}
			observations = append(observations, at(fmt.Sprint(oldest+random.IntN(names)), minute, 0))
		}
		equal(t, fmt.Sprint("rejected with seed ", seed), runAll(t, m, observations...).rejected, nil)
	}
}

func TestAMajorityThatCatchesUpAfterAnOutageCostsTheRestNothing(t *testing.T) {
	devices := healthy(2, 2, false)
	for i := range 3 {
		devices = append(devices, device{name: fmt.Sprint("buffered", i), every: 1, atOnce: 1})
	}
	log := logOf(200, devices...)
	for i, s := range log {
		if strings.HasPrefix(string(s.Stream), "buffered") && s.minute >= 20 {
			log[i].minute = max(s.minute, 120)
		}
	}
	slices.SortStableFunc(log, byMinute)
	p := newPipeline(t, monitorOf("gaussian"), 1)
	p.feed(log)
	equal(t, "rejected", p.rejected, nil)
}

func TestAGapThatMostStreamsShareIsFollowedAtOnce(t *testing.T) {
	p := newPipeline(t, echo(), 1)
	p.observe(slices.Concat(rounds("s", 10, 0, 1, 2, 3, 4), rounds("s", 6, 5000, 5001, 5002))...)
	if p.decided() != 5000 || len(p.rejected) > 0 {
		t.Errorf("decided through minute %g, and rejected %v", p.decided(), p.rejected)
	}
}

func TestStreamsThatHaveStoppedAreNotWaitedForForEver(t *testing.T) {
	for name, c := range map[string]struct {
		before, after int    // streams
		prefix        string // of those that go on
		perTick       int
		waits         int // ticks, at most
	}{
		"a survivor":             {10, 1, "s", 1, 62},
		"one of two":             {2, 1, "s", 1, 2},
		"a successor":            {10, 1, "new", 1, 1442},
		"a successor, very busy": {10, 1, "new", 20_000, 4},
	} {
		p := newPipeline(t, monitorOf("gaussian"), 1)
		p.observe(rounds("s", c.before, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9)...)
		last := float64(14 + c.waits)
		for minute := 10.0; minute <= last; minute++ {
			p.workers[0].Observe(batchOf(slices.Repeat(rounds(c.prefix, c.after, minute), c.perTick)...))
		}
		if p.decided() < last-5 || len(p.rejected) > 0 {
			t.Errorf("%s: decided through minute %g of %g, and rejected %d", name, p.decided(), last, len(p.rejected))
		}
	}
}

func TestASurvivorThatFillsTheRoomAfterAGapLosesNothing(t *testing.T) {
	for _, c := range []struct {
		perTick int
		inOrder bool
	}{{10_000, false}, {70_000, true}} {
		e, r := newEngine(t, monitorOf("gaussian"), processor.EngineOptions{InOrder: c.inOrder})
		e.Observe(0, batchOf(rounds("s", 3, 0, 1, 2, 3, 4)...))
		for minute := 15; minute < 15+200_000/c.perTick; minute++ {
			e.Observe(0, batchOf(slices.Repeat(rounds("s", 1, float64(minute)), c.perTick)...))
		}
		e.Flush()
		equal(t, "rejected", r.rejected, nil)
	}
}

func TestNoMinorityIsFollowedPastTheTimeAtWhichItWrote(t *testing.T) {
	for name, upload := range map[string][]sent{
		"a flood that fills the room": logOf(15, device{name: "new", every: 1e-4, fast: 15, atOnce: 1}),
		"hours of a steady stream":    logOf(200, device{name: "s0", every: 1, fast: 20, atOnce: 1}),
	} {
		p := newPipeline(t, monitorOf("gaussian"), 1)
		for minute := range 30 {
			if minute == 20 {
				for _, s := range upload {
					s.Origin.Written = at("", 19, 0).Time
					p.observe(s.Observation)
				}
			}
			p.observe(slices.Concat(rounds("healthy", 10, float64(minute)), rounds("s", 1, float64(minute)))...)
		}
		equal(t, name, p.rejectedOf("healthy"), nil)
	}
}

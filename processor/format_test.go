package processor_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var newFixture = flag.String("new-fixture", "", "write a fixture of today's formats to this file in testdata, which must not exist")

// stored is what a pipeline of two partitions had stored at one moment, for one monitor.
type stored struct {
	Checkpoints [][]byte // the aggregator's, and then each worker's
	Summaries   [][]byte // all that were sent before
}

// storedTraffic is the traffic before and after that moment, at which a record is held for a vote.
func storedTraffic(m processor.Monitor) (before, after []processor.Observation) {
	all := traffic(m)
	cut := slices.IndexFunc(all, func(o processor.Observation) bool { return o.Time > at("", 235.5, 0).Time })
	return append(all[:cut:cut], at("fast", 240, 1)), all[cut:]
}

func storeToday(t testing.TB) map[string]stored {
	fixture := map[string]stored{}
	for name, m := range everyMethod() {
		before, _ := storedTraffic(m)
		p := newPipeline(t, m, 2)
		p.observe(before...)
		fixture[name] = stored{p.save(), p.sent}
	}
	return fixture
}

// A released fixture is never rewritten. When this test fails, the change needs a new format
// version, a migration, and a fixture beside the old ones.
func TestWhatEachVersionStoredStillOpensWhole(t *testing.T) {
	if *newFixture != "" {
		writeFixture(t, *newFixture, storeToday(t))
	}
	forEachStored(t, "format-*.json.gz", func(t *testing.T, name string, old stored) {
		m := everyMethod()[name]
		before, after := storedTraffic(m)
		steady, reread, restored := newPipeline(t, m, 2), newPipeline(t, m, 2), newPipeline(t, m, 2)
		steady.observe(before...)
		for _, summary := range old.Summaries {
			reread.deliver(summary)
		}
		if byFirstAuto(t) {
			equal(t, "alerts from the stored summaries", untimed(reread.decisions), untimed(steady.decisions))
		} else {
			equal(t, "decisions from the stored summaries", reread.brief(), steady.brief())
		}

		steady.record = record{}
		steady.observe(after...)
		must(t, restored.restore(old.Checkpoints))
		restored.observe(after...)
		if byFirstAuto(t) {
			equal(t, "alerts after the stored checkpoints", untimed(restored.decisions), untimed(steady.decisions))
		} else {
			equal(t, "decisions after the stored checkpoints", restored.brief(), steady.brief())
		}
		if got, want := restored.aggregator.Health(), steady.aggregator.Health(); got.Ticks != want.Ticks || got.Learning != want.Learning {
			t.Errorf("health %+v, want %+v", got, want)
		}
	})
}

func TestTheFirstStreamHeardAfterAnUpgradeIsNoMajority(t *testing.T) {
	forEachStored(t, "format-1.json.gz", func(t *testing.T, name string, old stored) {
		m := everyMethod()[name]
		_, after := storedTraffic(m)
		calm, disturbed := newPipeline(t, m, 2), newPipeline(t, m, 2)
		must(t, errors.Join(calm.restore(old.Checkpoints), disturbed.restore(old.Checkpoints)))
		disturbed.observe(rounds("wild", 1, 900, 901, 902)...)
		calm.observe(after...)
		disturbed.observe(after...)
		if others := len(disturbed.rejected) - len(disturbed.rejectedOf("wild")); others > len(calm.rejected) {
			t.Errorf("%d of the others' records were rejected", others)
		}
	})
}

// untimed returns what was decided, whenever that was.
func untimed(decisions []processor.Decision) (lines []string) {
	for _, d := range decisions {
		lines = append(lines, fmt.Sprint(d.Kind, " ", d.Stream, " ", d.Status))
	}
	slices.Sort(lines)
	return lines
}

func fuzzMonitor() processor.Monitor {
	m := everyMethod()["gaussian"]
	m.Outbreak, m.ForgetAfter = everyMethod()["outbreak"].Outbreak, time.Hour
	return m
}

func fuzzSeeds(f *testing.F) *pipeline {
	p := newPipeline(f, fuzzMonitor(), 1)
	p.observe(at("a", 0, 9), at("b", 0, 0), at("a", 1, 9), at("a", 2, 9), at("a", 3, 9), at("c", 9, 0))
	p.workers[0].Idle(epoch, time.Hour)
	return p
}

func FuzzSummary(f *testing.F) {
	for _, data := range fuzzSeeds(f).sent {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var s, again processor.Summary
		if s.UnmarshalBinary(data) != nil {
			return
		}
		first, _ := s.AppendBinary(nil)
		must(t, again.UnmarshalBinary(first))
		if second, _ := again.AppendBinary(nil); !bytes.Equal(first, second) {
			t.Error("it changed on its way through the encoding")
		}
		newPipeline(t, fuzzMonitor(), 1).aggregator.Add(&s)
	})
}

func FuzzCheckpoint(f *testing.F) {
	for _, data := range fuzzSeeds(f).save() {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for i, machine := range newPipeline(t, fuzzMonitor(), 1).machines() {
			if machine.Restore(bytes.NewReader(data)) == nil { // what opens must be fit to save and open again
				var saved bytes.Buffer
				must(t, machine.Save(&saved))
				must(t, newPipeline(t, fuzzMonitor(), 1).machines()[i].Restore(&saved))
			}
		}
	})
}

func TestACutOffCheckpointNeverOpens(t *testing.T) {
	p := newPipeline(t, fuzzMonitor(), 1)
	p.observe(at("a", 0, 9), at("a", 1, 9), at("a", 2, 9))
	for i, data := range p.save() {
		for n := range data {
			if newPipeline(t, fuzzMonitor(), 1).machines()[i].Restore(bytes.NewReader(data[:n])) == nil {
				t.Fatalf("%d of %d bytes opened", n, len(data))
			}
		}
	}
}

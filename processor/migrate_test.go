package processor

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// counting stands for a later version of a detector: its state gains a first word, which counts steps.
type counting struct{ detector.Detector }

func (d counting) Words() int { return 1 + d.Detector.Words() }

func (d counting) Step(state []float64, in *detector.Input) detector.Evidence {
	state[0]++
	return d.Detector.Step(state[1:], in)
}

func (d counting) Explain(state []float64) detector.Explanation { return d.Detector.Explain(state[1:]) }

const countOnMigration = 1000

func gainACount(words *[]float64) { *words = slices.Insert(*words, 0, countOnMigration) }

func secondVersion(p *plan) {
	p.traits.Migrations = append(slices.Clip(p.traits.Migrations), row.Migration{From: p.detector.Words(), Convert: gainACount})
	p.detector = counting{p.detector}
}

// testWorker is a worker whose streams have every part, and what it has sent.
type testWorker struct {
	*Worker
	sent []byte
}

// newTestWorker builds the worker of a program in which the plan is as the edits leave it.
func newTestWorker(t *testing.T, edits ...func(*plan)) *testWorker {
	m := NewMonitor("test", time.Minute)
	m.Change, m.Anomaly = NewChange(), NewAnomaly()
	m.Counter, m.All, m.Incidents = true, true, NewIncidents()
	p, err := newPlan(m)
	if err != nil {
		t.Fatal(err)
	}
	for _, edit := range edits {
		edit(p)
	}
	w := &testWorker{}
	w.Worker = p.newWorker(WorkerOptions{
		Emit:   func(s *Summary) { w.sent, _ = s.AppendBinary(w.sent) },
		Reject: func(r Rejection) { t.Errorf("rejected: %+v", r) },
	})
	return w
}

// testStreams fill more than a page.
const testStreams = pageRows + 3

// run feeds the worker the ticks from one up to another.
func (w *testWorker) run(from, to int64) {
	for tick := from; tick < to; tick++ {
		random := rand.New(rand.NewPCG(uint64(tick), 0))
		var b Batch
		for i := range testStreams {
			b.Add(Observation{Stream: fmt.Append(nil, "s", i), Time: (29e6 + tick) * int64(time.Minute), Value: 10*float64(tick) + random.Float64()})
		}
		w.Observe(&b)
	}
}

func (w *testWorker) checkpoint(t *testing.T) *bytes.Buffer {
	var saved bytes.Buffer
	if err := w.Save(&saved); err != nil {
		t.Fatal(err)
	}
	return &saved
}

func (w *testWorker) restoreFrom(t *testing.T, other *testWorker) {
	if err := w.Restore(other.checkpoint(t)); err != nil {
		t.Fatal(err)
	}
}

func (w *testWorker) part(slot uint32, part int) []float64 { return w.rows.part(w.rows.at(slot), part) }

// wantSameParts compares every part but one, bit for bit.
func wantSameParts(t *testing.T, got, want *testWorker, except int) {
	t.Helper()
	for slot := range uint32(testStreams) {
		for part := range partCount {
			if part != except && !bytes.Equal(row.Bytes(got.part(slot, part)), row.Bytes(want.part(slot, part))) {
				t.Fatalf("part %q of stream %d has changed", want.rows.parts[part].name, slot)
			}
		}
	}
}

func TestAPartMigratesToAnotherSizeAndTheOthersGoOnUnchanged(t *testing.T) {
	old := newTestWorker(t)
	old.run(0, 60)
	for part := range partCount {
		// A counter, which this monitor is, has no measures.
		if part != partRatio && !slices.ContainsFunc(row.Bytes(old.part(0, part)), func(b byte) bool { return b != 0 }) {
			t.Fatalf("part %q has learned nothing, so the test cannot see it lost", old.rows.parts[part].name)
		}
	}

	upgraded := newTestWorker(t, secondVersion)
	upgraded.restoreFrom(t, old)
	wantSameParts(t, upgraded, old, partDetector)

	old.sent = nil
	old.run(60, 80)
	upgraded.run(60, 80)
	if len(old.sent) == 0 || !bytes.Equal(upgraded.sent, old.sent) {
		t.Error("the summaries differ after the migration")
	}

	restarted := newTestWorker(t, secondVersion)
	restarted.restoreFrom(t, upgraded)
	wantSameParts(t, restarted, old, partDetector)
	if count := restarted.part(testStreams-1, partDetector)[0]; count != countOnMigration+20 {
		t.Errorf("the new word is %v, after one migration and 20 steps", count)
	}
}

func TestAPartPassesThroughEachVersionInTurn(t *testing.T) {
	loseTheCount := func(p *plan) {
		migration := row.Migration{From: p.detector.Words(), Convert: func(words *[]float64) { *words = (*words)[1:] }}
		p.traits.Migrations = append(p.traits.Migrations, migration)
		p.detector = p.detector.(counting).Detector
	}
	first := newTestWorker(t)
	first.run(0, 60)
	second := newTestWorker(t, secondVersion)
	second.restoreFrom(t, first)
	for _, from := range []*testWorker{first, second} {
		third := newTestWorker(t, secondVersion, loseTheCount)
		third.restoreFrom(t, from)
		wantSameParts(t, third, first, -1)
	}
}

func TestAPartThatACheckpointLacksStartsEmpty(t *testing.T) {
	old := newTestWorker(t, func(p *plan) { p.rule = nil })
	old.run(0, 60)
	w := newTestWorker(t)
	w.restoreFrom(t, old)
	wantSameParts(t, w, old, partWealth)
	if wealth := w.part(0, partWealth); !slices.Equal(wealth, make([]float64, w.plan.rule.Words())) {
		t.Errorf("the new part is %v", wealth)
	}
}

// None of these may read as garbled, since a garbled checkpoint is replaced.
func TestACheckpointThatCannotBeMigratedIsRefusedAsWhole(t *testing.T) {
	saved := func(edits ...func(*plan)) *testWorker {
		w := newTestWorker(t, edits...)
		w.run(0, 5)
		return w
	}
	unknown := saved()
	unknown.rows.parts[partWealth].name = "fortune"
	resized := saved(func(p *plan) { p.detector = counting{p.detector} })
	for name, test := range map[string]struct {
		from, to *testWorker
		want     error
	}{
		"a newer part":                       {saved(secondVersion), newTestWorker(t), ErrNewer},
		"an unknown part":                    {unknown, newTestWorker(t), ErrNewer},
		"another size without a new version": {resized, newTestWorker(t), wire.ErrMismatch},
		"a size that the migration does not take": {resized, newTestWorker(t, secondVersion, func(p *plan) {
			p.traits.Migrations[len(p.traits.Migrations)-1].Convert = func(*[]float64) { t.Error("it was migrated") }
		}), wire.ErrMismatch},
	} {
		err := test.to.Restore(test.from.checkpoint(t))
		if !errors.Is(err, test.want) || errors.Is(err, wire.ErrGarbled) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestASummaryMigratesInTheTopicAndInACheckpoint(t *testing.T) {
	sent, _ := specimenSummary().AppendBinary(nil)
	c := wire.Writer(nil)
	aggregatorFormat.Code(c, specimenAggregator(), (*Aggregator).code)

	today := summaryFormat
	t.Cleanup(func() { summaryFormat = today })
	summaryFormat.Migrations = append(slices.Clip(today.Migrations), func(s *Summary) { s.live *= 100 })
	want := 100 * specimenSummary().live

	var s Summary
	if err := s.UnmarshalBinary(sent); err != nil || s.live != want {
		t.Errorf("from the topic: %d live, %v", s.live, err)
	}
	a := *blankAggregator()
	c = wire.Reader(c.Written())
	aggregatorFormat.Code(c, &a, (*Aggregator).code)
	if err := c.Done(); err != nil || a.join.sources[0].queue[0].live != want {
		t.Errorf("from a checkpoint: %+v, %v", a.join.sources, err)
	}

	newer, _ := secondSummary().AppendBinary(nil)
	summaryFormat = today
	if err := s.UnmarshalBinary(newer); !errors.Is(err, ErrNewer) {
		t.Errorf("a newer summary gave %v", err)
	}
}

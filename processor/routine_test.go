package processor

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/zeebo/xxh3"
)

// observePlainly is Observe with no look-ahead and no routine: each item goes through the clock.
func (w *Worker) observePlainly(b *Batch) {
	limits := w.plan.limits()
	w.clock.heard = false
	for i := range b.items {
		it, name := &b.items[i], b.name(&b.items[i])
		w.clock.reading = it.origin.Offset
		if limits.allow(it) {
			w.clock.admit(name, xxh3.Hash(name), it)
		} else {
			limits.refuse(&w.clock, name, it)
		}
	}
	w.clock.reading = -1
}

// unrulyBatches has stragglers, wrong clocks, gaps, bad values, and streams that come and go.
func unrulyBatches(random *rand.Rand) []Batch {
	batches, now := make([]Batch, 40), int64(1.7e18)
	for offset := range 8000 {
		now += random.Int64N(int64(time.Second))
		o := Observation{Time: now, Value: random.NormFloat64(), Origin: Origin{Offset: int64(offset)}}
		o.Stream = fmt.Append(nil, "s", offset/50+random.IntN(60))
		switch random.IntN(200) {
		case 0, 1, 2, 3:
			o.Time += random.Int64N(int64(6*time.Minute)) - int64(3*time.Minute)
		case 4:
			o.Time += int64(48 * time.Hour)
		case 5:
			o.Value = math.NaN()
		case 6:
			o.Stream = nil
		case 7:
			now += random.Int64N(int64(5*time.Minute)) * int64(random.IntN(2))
		}
		batches[offset/200].Add(o)
	}
	return batches
}

func TestRoutineObservationsAreTreatedAsTheClockWould(t *testing.T) {
	for seed := range 24 {
		m := NewMonitor("m", time.Minute)
		m.Change, m.All, m.Reduce, m.ForgetAfter = NewChange(), true, reducers[seed%len(reducers)], 3*time.Minute
		m.Change.Detector, m.Change.Mean, m.Change.SD = "gaussian", new(0.0), new(1.0)
		m.Grace, m.MaxStreams = time.Duration(seed/len(reducers))*25*time.Second, 66
		batches := unrulyBatches(rand.New(rand.NewPCG(uint64(seed), 1)))

		run := func(observe func(*Worker, *Batch)) (events []string) {
			w, err := NewWorker(m, WorkerOptions{
				Emit:   func(s *Summary) { data, _ := s.AppendBinary(nil); events = append(events, string(data)) },
				Reject: func(r Rejection) { events = append(events, fmt.Sprint(r)) },
			})
			if err != nil {
				t.Fatal(err)
			}
			for i := range batches {
				observe(w, &batches[i])
				events = append(events, fmt.Sprint(w.clock.now, w.clock.panel.voters, w.Heard(), w.active()))
			}
			return events
		}
		if fast, plain := run((*Worker).Observe), run((*Worker).observePlainly); !slices.Equal(fast, plain) {
			t.Errorf("seed %d: %d events differ from the plain twin's %d", seed, len(fast), len(plain))
		}
	}
}

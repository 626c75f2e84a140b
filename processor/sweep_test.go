package processor

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

const sparseTicks = 400

var sparseStart = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)

// randomMonitor has any mix of the settings that bear on which streams a tick must visit.
func randomMonitor(random *rand.Rand) Monitor {
	oneIn := func(n int) bool { return random.IntN(n) == 0 }
	minutes := func(most int) time.Duration { return time.Duration(1+random.IntN(most)) * time.Minute }
	m := NewMonitor("m", time.Minute)
	m.Labels, m.Change = &[]string{"host", "metric"}, NewChange()
	m.Change.Detector = []string{"auto", "gaussian", "gaussian", "gaussian", "e-value", "independence"}[random.IntN(6)]
	if m.Change.Detector == "gaussian" {
		m.Change.Mean, m.Change.SD = new(0.0), new(1.0)
	}
	m.Change.Patience, m.Change.ClearAfter, m.Change.Global = 3*time.Hour, 1, oneIn(2)
	m.ForgetAfter, m.Grace, m.All = 40*time.Minute+minutes(150), minutes(4), oneIn(20)
	if oneIn(2) {
		m.SilenceAfter = minutes(39)
	}
	if oneIn(2) {
		m.Change.Per = []string{"host"}
	}
	if oneIn(2) {
		m.Incidents = NewIncidents()
	}
	if oneIn(12) {
		m.Missing = "zero"
	}
	if m.Change.Detector == "gaussian" && oneIn(3) {
		m.Measures = &[]Measure{{Name: "count"}}
	}
	var periods []Period
	for range random.IntN(4) {
		from := sparseStart.Add(minutes(sparseTicks))
		periods = append(periods, Period{From: from, To: from.Add(minutes(60))})
		if !oneIn(3) {
			periods[len(periods)-1].Where = Where{"metric": fmt.Sprint("m", random.IntN(3))}
		}
	}
	m.Ignore = &periods
	return m
}

// sparseTick has mostly a few values, and sometimes none or very many. A few streams are heard often, and are wild.
func sparseTick(random *rand.Rand, m Monitor, tick int) (b Batch) {
	values := []int{0, 1, 1, 2, 3, 5, 8}[random.IntN(7)]
	if tick == 0 || random.IntN(60) == 0 {
		values = 300
	}
	for range values {
		number, value := tick/2+random.IntN(400), random.NormFloat64()
		if random.IntN(2) == 0 {
			number = random.IntN(7)
			value *= []float64{1, 8, 8, 1000}[number%4]
		}
		o := Observation{Stream: fmt.Appendf(nil, "h%d/m%d", number/3, number%3), Value: value, Paired: value * value}
		o.Time = sparseStart.Add(time.Duration(tick+random.IntN(2)) * time.Minute).UnixNano()
		if m.Change.Detector == "e-value" {
			o.Value = math.Exp(min(3*value, 600))
		}
		if m.Measures != nil {
			p := point.Point{Kind: point.Gauge, Reduce: point.Mean, Series: uint64(random.IntN(2))}
			if number%40 == 39 {
				p = point.Point{Kind: point.Event, Reduce: point.Count}
			}
			o.Point = p.Append(nil)
		}
		b.Add(o)
	}
	return b
}

// recorder keeps the summaries of a worker, and of those that are restored from it.
type recorder struct {
	t         *testing.T
	monitor   Monitor
	routes    int
	summaries []string
	suspects  int
}

func (r *recorder) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *recorder) newWorker() *Worker {
	w, err := NewWorker(r.monitor, WorkerOptions{Routes: r.routes, Reject: func(Rejection) {}, Emit: func(s *Summary) {
		data, err := s.AppendBinary(nil)
		r.must(err)
		r.summaries, r.suspects = append(r.summaries, string(data)), max(r.suspects, s.suspects)
	}})
	r.must(err)
	return w
}

func (r *recorder) restart(w *Worker) *Worker {
	var saved bytes.Buffer
	r.must(w.Save(&saved))
	w = r.newWorker()
	r.must(w.Restore(&saved))
	return w
}

func TestATickSaysWhatAPassOverEveryStreamWould(t *testing.T) {
	suspects := 0
	for seed := range uint64(32) {
		random := rand.New(rand.NewPCG(seed, 1))
		fast := recorder{t: t, monitor: randomMonitor(random), routes: 2 * (random.IntN(8) / 7)}
		plain := fast
		w, twin := fast.newWorker(), newPlainWorker(plain.newWorker())
		for tick := 0; tick < sparseTicks; tick++ {
			b := sparseTick(random, fast.monitor, tick)
			w.Observe(&b)
			twin.Observe(&b)
			switch random.IntN(80) {
			case 0, 1:
				w = fast.restart(w)
			case 2:
				quiet := time.Duration(1+random.IntN(30)) * time.Minute
				now := sparseStart.Add(time.Duration(tick)*time.Minute + quiet)
				w.Idle(now, quiet)
				twin.idle(now, quiet)
				tick += random.IntN(30)
			}
			if !slices.Equal(fast.summaries, plain.summaries) {
				t.Fatalf("seed %d: the summaries differ from the plain twin's at tick %d", seed, tick)
			}
			fast.summaries, plain.summaries = nil, nil
		}
		suspects = max(suspects, fast.suspects)
	}
	if suspects == 0 {
		t.Error("no stream was ever a suspect")
	}
}

func TestATickOfFewValuesHasCellsOnlyForThem(t *testing.T) {
	r := recorder{t: t, monitor: NewMonitor("m", time.Minute)}
	r.monitor.Grace = time.Hour
	w := r.newWorker()
	var b Batch
	for i := range 1100 {
		b.Add(Observation{Stream: fmt.Append(nil, "s", i%1000), Time: sparseStart.Add(time.Duration(max(0, i-999)) * time.Minute).UnixNano()})
	}
	w.Observe(&b)
	for _, w := range []*Worker{w, r.restart(w)} {
		cells := 0
		for _, open := range w.open.list {
			cells += cap(open.cells) + cap(open.packed)
		}
		if len(w.open.list) < 50 || cells > 2000 {
			t.Errorf("%d open ticks of one value each have %d cells", len(w.open.list), cells)
		}
	}
}

package processor_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// endings returns each decision that raises or clears, as brief does, with its reason.
func (r *record) endings() (lines []string) {
	for i, line := range r.brief() {
		if d := r.decisions[i]; d.Status == processor.Cleared {
			lines = append(lines, fmt.Sprint(line, " ", d.Reason))
		} else if d.Status == processor.Raised {
			lines = append(lines, line)
		}
	}
	return lines
}

// idleAt sends the worker's heartbeats at the minute, when it has been quiet since the other.
func idleAt(w *processor.Worker, minute, since int) {
	for range 2 {
		w.Idle(epoch.Add(time.Duration(minute)*time.Minute), time.Duration(minute-since)*time.Minute)
	}
}

func forgetful() processor.Monitor {
	m := monitorOf("gaussian")
	m.SilenceAfter, m.ForgetAfter = 5*time.Minute, 20*time.Minute
	return m
}

func TestAStreamThatDiesAloneOnItsPartitionIsForgotten(t *testing.T) {
	p := newPipeline(t, forgetful(), 2)
	for minute := range 50 {
		p.workers[0].Observe(batchOf(at("a", float64(minute), 0)))
		if minute < 10 {
			p.workers[1].Observe(batchOf(at("b", float64(minute), 9)))
		} else {
			idleAt(p.workers[1], minute, 9)
		}
	}
	equal(t, "decisions", p.endings(), []string{"1 change b raised", "14 silence b raised", "29 silence b cleared gone", "32 change b cleared gone"})
	if h := p.aggregator.Health(); h.Streams != 1 || h.Open != 0 {
		t.Errorf("%+v", h)
	}

	p.record = record{}
	for minute := 50; minute < 60; minute++ { // its worker forgets it only now, which is no news
		p.workers[0].Observe(batchOf(at("a", float64(minute), 0)))
		p.workers[1].Observe(batchOf(at("b", float64(minute), 0)))
	}
	equal(t, "decisions once it is back", p.endings(), nil)
}

func TestEveryAlertEndsWhenTheWholeTopicDies(t *testing.T) {
	m := withIncidents("gaussian")
	m.SilenceAfter, m.ForgetAfter = 5*time.Minute, 20*time.Minute
	m.Change.Global, m.Outbreak = true, everyMethod()["outbreak"].Outbreak
	p := newPipeline(t, m, 2)
	p.observe(fleetWith(1, 8, 60, fault{50, 60, stream(1, 1), 30})...)
	kinds := map[processor.Kind]int{}
	for minute := 61; minute < 100; minute++ {
		idleAt(p.workers[0], minute, 59)
		idleAt(p.workers[1], minute, 59)
		if open := slices.Collect(p.aggregator.Open); minute == 75 {
			for _, d := range open {
				kinds[d.Kind]++
				if d.Incident == "" {
					t.Errorf("in no incident: %+v", d)
				}
			}
		}
	}
	if h := p.aggregator.Health(); len(kinds) != 5 || h.Open+h.Incidents+h.Streams > 0 || p.decided() != 79 {
		t.Errorf("%v were open, and at the end: %+v", kinds, h)
	}
}

func TestWhatIsTurnedOffEndsThoughNoRecordComes(t *testing.T) {
	m := withIncidents("gaussian")
	m.SilenceAfter, m.Change.Global = 5*time.Minute, true
	p := newPipeline(t, m, 1)
	for minute := range 10 {
		p.observe(at("a/b", float64(minute), 9))
	}
	idleAt(p.workers[0], 20, 9)
	p.monitor.Incidents, p.monitor.SilenceAfter, p.monitor.Change.Global = nil, 0, false
	must(t, p.restore(p.save()))
	p.record = record{}
	idleAt(p.workers[0], 21, 9)
	equal(t, "decisions", p.endings(), []string{"9 global  cleared disabled", "10 silence a/b cleared disabled", "10 incident  cleared disabled", "10 incident  cleared disabled"})
}

func TestTheSilenceOfAPartitionThatIsGoneEnds(t *testing.T) {
	p := newPipeline(t, forgetful(), 2)
	for minute := range 20 {
		p.workers[0].Observe(batchOf(at("a", float64(minute), 0)))
		switch {
		case minute == 15:
			p.aggregator.Resize(1)
		case minute < 3:
			p.workers[1].Observe(batchOf(at("b", float64(minute), 0)))
		case minute < 15:
			idleAt(p.workers[1], minute, 2)
		}
	}
	equal(t, "decisions", p.endings(), []string{"7 silence b raised", "13 silence b cleared gone"})
}

func TestAStreamWhoseKeyMovesIsNotSilent(t *testing.T) {
	for name, c := range map[string]struct {
		partitions []int // of the stream, ten minutes each; -1 where it is down
		alone      bool  // on its first partition
		missing    string
		want       []string
	}{
		"once":               {partitions: []int{0, 1, 1, 1, 1}},
		"from an idle one":   {partitions: []int{0, 1, 1, 1, 1}, alone: true},
		"with zeros":         {partitions: []int{0, 1, 1, 1, 1}, missing: "zero"},
		"there and back":     {partitions: []int{0, 1, 0, 0, 0}},
		"and then it stops":  {partitions: []int{0, 1, -1, -1, -1}, want: []string{"24 silence m raised", "39 silence m cleared gone"}},
		"while it is silent": {partitions: []int{0, -1, 1, 1, 1}, want: []string{"14 silence m raised", "20 silence m cleared recovered"}},
	} {
		m := forgetful()
		m.Change.Mean = new(100.0)
		if c.missing != "" {
			m.Missing = c.missing
		}
		p := newPipeline(t, m, 2)
		for minute := range 50 {
			for i, w := range p.workers {
				var b processor.Batch
				for _, name := range []string{"x", "y"} {
					if i == 1 || !c.alone {
						b.Add(at(fmt.Sprint(name, i), float64(minute), 100))
					}
				}
				if c.partitions[minute/10] == i {
					b.Add(at("m", float64(minute), 100))
				}
				w.Observe(&b)
				if b.Len() == 0 {
					idleAt(w, minute, 9)
				}
			}
			must(t, p.restore(p.save()))
		}
		equal(t, name, p.endings(), c.want)
	}
}

func TestTheAlertOfAStreamsOldCopyEnds(t *testing.T) {
	p := newPipeline(t, monitorOf("gaussian"), 2)
	for minute := range 20 {
		value := 0.0
		if minute < 10 {
			value = 9
		}
		for i, w := range p.workers {
			observations := rounds(fmt.Sprint("other", i), 2, float64(minute))
			for i := range observations {
				observations[i].Value = 0
			}
			if minute/10 == i {
				observations = slices.Insert(observations, 0, at("m", float64(minute), value))
			}
			w.Observe(batchOf(observations...))
		}
	}
	equal(t, "decisions", p.endings(), []string{"1 change m raised", "13 change m cleared gone"})
}

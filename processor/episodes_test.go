package processor

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/traits"
)

// scripted is a detector whose evidence is the value itself. At 2 it says that it has accepted a change.
type scripted struct{ steps *[]detector.Input }

func (scripted) Words() int { return 1 }

func (d scripted) Step(state []float64, in *detector.Input) detector.Evidence {
	*d.steps = append(*d.steps, *in)
	state[0] = in.X
	return detector.FromLog(math.Log(in.X))
}

func (scripted) Explain(state []float64) detector.Explanation {
	why := detector.Explanation{Expected: 7, Spread: 3, Accepted: state[0] == 2}
	if state[0] >= scriptedBar {
		why.Pattern = "stuck"
	}
	return why
}

const scriptedBar = 100

// script runs a scripted detector, and passes each summary through its encoding.
type script struct {
	*Worker
	aggregator *Aggregator
	steps      []detector.Input
	decisions  []Decision
}

func scriptedMonitor() Monitor {
	m := NewMonitor("test", time.Minute)
	m.Grace = 0
	m.Change = NewChange()
	m.Change.Detector = "e-value"
	m.Change.Alpha = 1.0 / scriptedBar
	m.Change.ClearAfter = 2
	return m
}

func newScript(t *testing.T, m Monitor, episodes bool) *script {
	s := &script{}
	a, err := NewAggregator(m, 1, func(d Decision) { s.decisions = append(s.decisions, d) })
	if err != nil {
		t.Fatal(err)
	}
	a.plan.detector = scripted{&s.steps}
	a.plan.traits = traits.Traits{Episodes: episodes}
	s.aggregator = a
	s.Worker = a.plan.newWorker(WorkerOptions{
		Reject: func(r Rejection) { t.Errorf("rejected: %+v", r) },
		Emit: func(sent *Summary) {
			data, _ := sent.AppendBinary(nil)
			var received Summary
			if err := received.UnmarshalBinary(data); err != nil {
				t.Fatal(err)
			}
			a.Add(&received)
		},
	})
	return s
}

// step closes a tick in which the streams a, b, and so on have the values. NaN is none.
func (s *script) step(tick int64, values ...float64) {
	var b Batch
	for i, x := range values {
		if !math.IsNaN(x) {
			b.Add(Observation{Stream: []byte{'a' + byte(i)}, Time: s.plan.ticks.start(tick), Value: x})
		}
	}
	s.Observe(&b)
	s.clock.finish()
	s.clock.force(tick)
}

const firstScripted = 29e6

// play runs each stream's values side by side. A stream whose values end has no more.
func (s *script) play(streams ...[]float64) {
	for i := range streams[0] {
		var values []float64
		for _, stream := range streams {
			if i < len(stream) {
				values = append(values, stream[i])
			}
		}
		s.step(firstScripted+int64(i), values...)
	}
}

func (s *script) want(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	for _, d := range s.decisions {
		tick := s.plan.ticks.of(d.Time.UnixNano()) - firstScripted
		got = append(got, fmt.Sprint(tick, " ", d.Kind, "/", d.Stream, " ", d.Status, " ", string(d.Reason)+d.Pattern))
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

// With two streams, e-d-BH flags a lone one at 200, and both at 100.
var (
	outlasting = []float64{1, 150, 150, 150, 150, 150, 150, 1, 1, 1}
	passing    = []float64{1, 150, 1, 1, 1, 1, 1, 1, 1, 1}
)

func TestAnAlertIsHeldForAsLongAsItsEpisode(t *testing.T) {
	s := newScript(t, scriptedMonitor(), true)
	s.play(outlasting, passing)
	s.want(t, "1 change/a raised stuck", "1 change/b raised stuck", "4 change/b cleared recovered", "9 change/a cleared recovered")
}

func TestWithoutEpisodesAnAlertFollowsTheProcedure(t *testing.T) {
	s := newScript(t, scriptedMonitor(), false)
	s.play(outlasting, passing)
	s.want(t, "1 change/a raised stuck", "1 change/b raised stuck", "4 change/a cleared recoveredstuck", "4 change/b cleared recovered")
}

func TestAnEpisodeThatWasNeverFlaggedRaisesNothing(t *testing.T) {
	s := newScript(t, scriptedMonitor(), true)
	s.play(outlasting, slices.Repeat([]float64{1}, 10))
	s.want(t)
}

func TestAnAcceptedChangeSaysSoAndSoDoesItsGlobalAlert(t *testing.T) {
	m := scriptedMonitor()
	m.Change.Global = true
	s := newScript(t, m, true)
	s.play([]float64{1, 500, 2, 2, 2, 500, 1, 1, 1})
	s.want(t, "1 change/a raised stuck", "1 global/ raised ", "4 change/a cleared accepted", "4 global/ cleared accepted",
		"5 change/a raised stuck", "5 global/ raised ", "8 change/a cleared recovered", "8 global/ cleared recovered")
}

func TestAHeldAlertEndsWithItsStream(t *testing.T) {
	m := scriptedMonitor()
	m.ForgetAfter = 5 * time.Minute
	s := newScript(t, m, true)
	s.play(passing, []float64{1, 150})
	s.want(t, "1 change/a raised stuck", "1 change/b raised stuck", "4 change/a cleared recovered", "6 change/b cleared gone")
}

func TestAnEpisodesExpectationIsInTheValuesUnit(t *testing.T) {
	m := scriptedMonitor()
	m.Baseline = "learned"
	for episodes, want := range map[bool]float64{true: 7, false: 7 + 50} {
		s := newScript(t, m, episodes)
		s.plan.subtract = true
		s.play(append(slices.Repeat([]float64{50}, s.plan.model.WarmUp()+100), 5000))
		if len(s.decisions) != 1 || math.Abs(*s.decisions[0].Expected-want) > 0.01 || *s.decisions[0].Spread != 3 {
			t.Errorf("with episodes %v: %+v", episodes, s.decisions)
		}
	}
}

func TestOneLongEpisodeMakesNoSuspectAndManyDo(t *testing.T) {
	long := slices.Concat(slices.Repeat([]float64{1}, 100), slices.Repeat([]float64{500}, 1440))
	many := slices.Repeat([]float64{500, 1, 1, 1, 1, 1, 1, 1}, 100)
	for _, c := range []struct {
		values   []float64
		episodes bool
		suspects int
	}{{long, true, 0}, {long, false, 1}, {many, true, 1}} {
		s := newScript(t, scriptedMonitor(), c.episodes)
		s.play(c.values)
		if got := s.aggregator.Health().Suspects; got != c.suspects {
			t.Errorf("%d values, with episodes %v: %d suspects", len(c.values), c.episodes, got)
		}
	}
}

func TestADetectorWithEpisodesKeepsItsStateUnderNewSettings(t *testing.T) {
	turned := scriptedMonitor()
	turned.Change.Direction = "down"
	turned.Change.MinShare = 0.05
	turned.Change.AcceptAfter = time.Hour
	released := newScript(t, scriptedMonitor(), false).plan.shape()
	for _, episodes := range []bool{true, false} {
		err := CheckShape(released, newScript(t, turned, episodes).plan.shape())
		if kept := err == nil; kept != episodes {
			t.Errorf("with episodes %v: %v", episodes, err)
		}
	}
}

func TestTheDetectorIsGivenItsSettings(t *testing.T) {
	c := NewChange()
	c.MinChange = 2
	c.MinShare = 0.05
	c.AcceptAfter = time.Hour
	if o := c.detectorOptions(time.Minute); o.MinChange != 2 || o.MinShare != 0.05 || o.AcceptAfter != time.Hour {
		t.Errorf("got %+v", o)
	}
}

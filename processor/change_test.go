package processor_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// paperFlags is the paper's Algorithms 1 to 3 on the whole vector, in exact arithmetic.
func paperFlags(procedure string, evidence []*big.Rat, alpha *big.Rat) (flagged []string) {
	order := make([]int, len(evidence))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return evidence[b].Cmp(evidence[a]) })
	K := int64(len(order))
	reaches := func(k, numerator, denominator int64) bool {
		return new(big.Rat).Mul(evidence[order[k-1]], alpha).Cmp(big.NewRat(numerator, denominator)) >= 0
	}
	var top int64
	for k := int64(1); k <= K; k++ {
		switch procedure {
		case "bh":
			if reaches(k, K, k) {
				top = k
			}
		case "bonferroni":
			if reaches(k, K, 1) {
				top = k
			}
		case "holm":
			if top == k-1 && reaches(k, K-k+1, 1) {
				top = k
			}
		}
	}
	for _, i := range order[:top] {
		flagged = append(flagged, fmt.Sprintf("s%02d", i))
	}
	slices.Sort(flagged)
	return flagged
}

func TestEachProcedureEqualsThePaperOnAnySplitOfTheStreams(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	flags, ties := 0, 0
	for trial := range 600 {
		m := monitorOf("e-value")
		c := m.Change
		c.Procedure = []string{"bh", "bonferroni", "holm"}[trial%3]
		c.Guarantee = []string{"patience", "fixed-time"}[trial/3%2]
		c.Patience, c.Global, c.Recover, c.ClearAfter, m.All = 6*time.Minute, true, false, 0, true
		streams, partitions := 1+random.IntN(12), 1+random.IntN(5)
		e, r := newEngine(t, m, processor.EngineOptions{Partitions: partitions})
		owner, evidence := make([]int, streams), make([]*big.Rat, streams)
		for i := range owner {
			owner[i], evidence[i] = random.IntN(partitions), new(big.Rat)
		}

		for tick := range 6 {
			alpha, sum := big.NewRat(1, 6), new(big.Rat)
			if c.Guarantee == "fixed-time" {
				alpha = big.NewRat(1, 6*int64(tick+1))
			}
			for i := range evidence {
				// Small whole factors make streams tie with each other and with the thresholds.
				factor := []int64{0, 1, 2, 3, 6, 12, 24}[random.IntN(7)]
				if tick == 0 || i == 0 || random.IntN(5) > 0 {
					evidence[i].Mul(evidence[i].Add(evidence[i], big.NewRat(1, 1)), big.NewRat(factor, 1))
					e.Observe(owner[i], batchOf(at(fmt.Sprintf("s%02d", i), float64(tick), float64(factor))))
				}
				sum.Add(sum, evidence[i])
			}
			r.decisions = nil
			e.Flush()

			want := paperFlags(c.Procedure, evidence, alpha)
			flags += len(want)
			if sum.Mul(sum, alpha).Cmp(big.NewRat(int64(streams), 1)) >= 0 {
				want = append(want, "")
			}
			var got []string
			for _, d := range r.decisions {
				if d.Status == processor.Raised || d.Status == processor.Active {
					got = append(got, d.Stream)
					if *d.LogEvidence == *d.LogThreshold {
						ties++
					}
				}
			}
			equal(t, fmt.Sprintf("trial %d, tick %d, %s on %v: flags", trial, tick, c.Procedure, evidence), got, want)
		}
	}
	if flags < 1000 || ties < 100 {
		t.Errorf("only %d flags and %d ties with a threshold were tried", flags, ties)
	}
}

func TestLifetimeCountsEveryStreamEverSeen(t *testing.T) {
	for guarantee, wantK := range map[string]float64{"patience": 2, "lifetime": 3} {
		m := monitorOf("e-value")
		m.Change.Guarantee, m.Change.Alpha, m.ForgetAfter = guarantee, 0.1, 5*time.Minute
		r := runAll(t, m, at("a", 0, 1), at("b", 0, 1), at("c", 20, 1e6), at("c", 21, 1e6))
		if d := r.decisions[0]; d.Streams != 1 || math.Abs(math.Exp(*d.LogThreshold)-10*wantK) > 1e-9 {
			t.Errorf("%s: %d streams and threshold %v, want 1 and %v", guarantee, d.Streams, math.Exp(*d.LogThreshold), 10*wantK)
		}
	}
}

func TestAnAlertIsRaisedExplainedAndCleared(t *testing.T) {
	m := monitorOf("gaussian")
	m.Change.Shift = []float64{3, -3}
	var observations []processor.Observation
	for tick := range 60 {
		value := 0.0
		if tick >= 20 && tick < 25 {
			value = -3
		}
		observations = append(observations, at("a", float64(tick), value), at("b", float64(tick), 0))
	}
	r := runAll(t, m, observations...)
	// Each tick at -3 adds 4.5 to the log, from ln ½, and K/α = 2880 is e^7.97. Each at 0 takes 4.5 away.
	equal(t, "decisions", r.brief(), []string{"21 change a raised", "31 change a cleared"})
	d := r.decisions[0]
	if *d.Value != -3 || *d.Expected != 0 || d.Direction != "down" || !d.Since.Equal(epoch.Add(20*time.Minute)) || d.Streams != 2 || d.Flagged != 1 {
		t.Errorf("raised: %s", r.published()[0])
	}
	if last := d.History[len(d.History)-1]; !last.Time.Equal(d.Time) || last.Value != -3 || math.Abs(last.LogEvidence-*d.LogEvidence) > 0.01 {
		t.Errorf("history ends with %+v", last)
	}
	if d := r.decisions[1]; *d.Value != 0 || *d.LogEvidence >= *d.LogThreshold || d.Flagged != 0 {
		t.Errorf("cleared: %s", r.published()[1])
	}
}

func TestAForgottenStreamsAlertsAreCleared(t *testing.T) {
	m := monitorOf("e-value")
	m.SilenceAfter, m.ForgetAfter = 3*time.Minute, 10*time.Minute
	r := runAll(t, m, at("a", 0, 1e9), at("b", 0, 1), at("b", 6, 1), at("b", 7, 1), at("c", 1e4, 1), at("c", 1e4+1, 1))
	equal(t, "decisions", r.brief(), []string{
		"0 change a raised", "3 silence a raised", "3 silence b raised", "6 silence b cleared",
		"10 change a cleared", "10 silence a cleared", "10 silence b raised", "17 silence b cleared",
	})
}

func TestEvidenceNeverOverflows(t *testing.T) {
	m := monitorOf("gaussian")
	m.Change.Recover, m.Change.Global, m.All = false, true, true
	r := runAll(t, m, at("a", 0, 1e308), at("a", 0, 1e308), at("a", 1, -1e308), at("a", 2, 5000), at("a", 3, 0))
	for _, d := range r.decisions {
		if d.LogEvidence == nil || math.IsInf(*d.LogEvidence, 0) || *d.LogEvidence < 1000 {
			t.Fatalf("%v", r.published())
		}
	}
}

func TestFailedAssumptionsAreNamed(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	e, _ := newEngine(t, monitorOf("gaussian"), processor.EngineOptions{})
	wandering := 0.0
	for tick := range 4000 {
		wandering = 0.8*wandering + 0.8*random.NormFloat64()
		b := batchOf(at("wandering", float64(tick), wandering))
		for i := range 50 {
			b.Add(at(fmt.Sprint("healthy", i), float64(tick), random.NormFloat64()))
		}
		e.Observe(0, b)
	}
	if h := e.Health(); h.Suspects != 1 || h.Worst[0].Stream != "wandering" || h.Worst[0].Excess < 4 {
		t.Errorf("health: %+v", h)
	}
}

func TestAGivenMeanIsAboutTheValuesUnlessTheBaselineIsAskedFor(t *testing.T) {
	m := monitorOf("gaussian")
	m.Change.Mean, m.Anomaly = new(100.0), processor.NewAnomaly()
	var observations []processor.Observation
	for tick := range 200 {
		observations = append(observations, at("a", float64(tick), 100))
	}
	equal(t, "decisions", runAll(t, m, observations...).brief(), nil)
	m.Baseline = "learned"
	if len(runAll(t, m, observations...).decisions) != 1 {
		t.Error("forecast errors of 0 were not tested against a mean of 100")
	}
}

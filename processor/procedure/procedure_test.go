package procedure_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

func Example() {
	// Of 100 streams, three have evidence of at least 1/α = 20.
	fleet := procedure.Fleet{Streams: 100, Bar: 20}
	candidates := []float64{2500, 1200, 30}
	fmt.Println(procedure.BH.Flag(fleet, candidates), procedure.Bonferroni.Flag(fleet, candidates))
	// Output: 2 1
}

func TestThresholdIsWhatTheStreamHadToReach(t *testing.T) {
	fleet, sorted := procedure.Fleet{Streams: 10, Bar: 6}, []float64{60, 54, 21, 7}
	for p, want := range map[procedure.Procedure][]float64{
		procedure.BH:         {20, 20, 20, 15},
		procedure.Bonferroni: {60, 60, 60, 60},
		procedure.Holm:       {60, 54, 48, 48},
		procedure.None:       {6, 6, 6, 6},
	} {
		flagged := p.Flag(fleet, sorted)
		for i, evidence := range sorted {
			got := p.Threshold(fleet, i+1, flagged)
			if got != want[i] || (evidence >= got) != (i < flagged) {
				t.Errorf("%s, rank %d of %d flagged: threshold %v, want %v", p, i+1, flagged, got, want[i])
			}
		}
	}
}

func TestSumIsTheSameInAnyOrderAndGrouping(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		terms, spread := make([]float64, 1+random.IntN(50)), 200*random.Float64()
		var whole procedure.Sum
		exact := new(big.Float).SetPrec(2000)
		for i := range terms {
			terms[i] = math.Exp(spread * (random.Float64() - 0.5))
			whole.Add(terms[i])
			exact.Add(exact, big.NewFloat(terms[i]))
		}
		if want, _ := exact.Float64(); math.Abs(whole.Float()/want-1) > 1e-15 {
			t.Fatalf("sum %v, want %v", whole.Float(), want)
		}

		groups := make([]procedure.Sum, 1+random.IntN(6))
		for _, i := range random.Perm(len(terms)) {
			groups[random.IntN(len(groups))].Add(terms[i])
		}
		var merged procedure.Sum
		for _, group := range groups {
			merged.Merge(group)
		}
		if merged != whole {
			t.Fatalf("in groups %v, whole %v", merged, whole)
		}
	}
}

func TestSumKeepsWhatNoFloatCan(t *testing.T) {
	for _, log := range []float64{-5000, 5000, 1e12} {
		var sum procedure.Sum
		sum.AddLog(log)
		sum.AddLog(log)
		sum.AddLog(-math.MaxFloat64)
		if want := log + math.Ln2; math.Abs(sum.Log()/want-1) > 1e-14 {
			t.Errorf("log of twice e^%v = %v, want %v", log, sum.Log(), want)
		}
	}
}

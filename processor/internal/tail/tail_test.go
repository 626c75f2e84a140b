package tail

import (
	"math"
	"math/rand/v2"
	"testing"
)

// For a Pareto tail the predictive law is exact, even ten times beyond the length of the past.
func TestRarityIsCalibratedOnAParetoTail(t *testing.T) {
	const runs, past, rarity = 400, 2000, 20_000
	random := rand.New(rand.NewPCG(1, 1))
	var chance float64
	for range runs {
		var peaks Peaks
		for range past {
			peaks.Step(math.Exp(random.ExpFloat64()/2), 1e-9)
		}
		x := peaks.floor
		for peaks.rarity(x, 1e-9) < rarity {
			x *= 1.02
		}
		chance += 1 / (x * x) / runs
	}
	if got := chance * rarity; got < 0.7 || got > 1.3 {
		t.Errorf("a rarity of %d comes %.2f times as often as it says", rarity, got)
	}
}

func TestAnIncidentCountsOnceAndIsForgotten(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	var peaks Peaks
	noise := func(n int) {
		for range n {
			peaks.Step(random.ExpFloat64(), 1)
		}
	}
	noise(5000)
	for i := range 10 {
		peaks.Step(1000+float64(i), 1)
	}
	noise(100)
	if first, second := peaks.peaks[0].value(), peaks.peaks[1].value(); first != 1009 || second > 20 {
		t.Errorf("the highest peaks are %v and %v", first, second)
	}
	noise(memory + 1000)
	if first := peaks.peaks[0].value(); first > 20 {
		t.Errorf("the highest peak is still %v", first)
	}
}

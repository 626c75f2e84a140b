package processor_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// stormTick returns a tick of a fleet in which nearly all alert together and recover, a half falls silent, and a few come late.
func stormTick(tick int) (observations []processor.Observation) {
	random := rand.New(rand.NewPCG(1, uint64(tick)))
	for _, n := range random.Perm(4400) {
		value := random.NormFloat64()
		switch {
		case n%100 == 1 && tick < 4, n%2 == 0 && tick >= 5 && tick < 9:
			continue
		case n%50 != 3 && tick == 3:
			value += 30
		case tick == 6 || tick == 9:
			value -= 90
		}
		observations = append(observations, at(fmt.Sprint("s", n), float64(tick), value))
	}
	return observations
}

// On many partitions no summary is long enough to be packed, which makes that run the oracle.
func TestPackedSummariesGiveTheDecisionsOfShortOnes(t *testing.T) {
	m := monitorOf("gaussian")
	m.Change.Shift, m.Change.ClearAfter = []float64{1}, 1
	m.SilenceAfter = 2 * time.Minute
	m.Incidents = processor.NewIncidents()
	short, long := newPipeline(t, m, 16), newPipeline(t, m, 2)
	for tick := range 14 {
		observations := stormTick(tick)
		short.observe(observations...)
		long.observe(observations...)
		saved := long.save()
		must(t, long.restore(saved))
		if !slices.Equal(long.save()[0], saved[0]) {
			t.Fatalf("after tick %d, a restored aggregator saves other bytes", tick)
		}
	}
	counts := map[string]int{}
	for _, d := range short.decisions {
		counts[fmt.Sprint(d.Kind, " ", d.Status)]++
	}
	if counts["change raised"] < 4000 || counts["change cleared"] < 4000 || counts["silence raised"] < 2000 || counts["silence cleared"] < 2000 {
		t.Fatalf("that was no storm: %v", counts)
	}
	equal(t, "decisions", long.published(), short.published())
}

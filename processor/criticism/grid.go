package criticism

import (
	"maps"
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

// grid computes higher criticism for every arrangement of a window.
//
// The paper's thresholds are X̄ + √(2σ²q·ln n/t) for q = k/ln n, so a stream reaches threshold k
// when its score is at least √(2k). One wild value makes millions of thresholds, and the grid never
// lists them: while the count N stays the same, (N - nP)/√(nP(1 - P)) grows as P falls, so the
// largest is at the last threshold that some stream reaches, or at the very top.
type grid struct {
	streams int
	top     int    // the highest threshold
	steps   []step // of all arrangements, each from its highest threshold down
	ends    []int  // where each arrangement's steps end
	far     []int  // scratch
}

// step says that for some streams of an arrangement, this is the highest threshold they reach.
type step struct{ threshold, streams int }

func newGrid(streams int, highestScore float64) *grid {
	return &grid{streams: streams, top: int(highestScore * highestScore / 2)}
}

// add takes the scores of the next arrangement.
func (g *grid) add(scores []float64) {
	var near [64]int
	g.far = g.far[:0]
	for _, score := range scores {
		if score < math.Sqrt2 {
			continue
		}
		if k := int(score * score / 2); k >= len(near) || k > g.top {
			g.far = append(g.far, min(k, g.top))
		} else {
			near[k]++
		}
	}
	slices.Sort(g.far)
	for _, k := range slices.Backward(g.far) {
		g.steps = append(g.steps, step{k, 1})
	}
	for k := len(near) - 1; k >= 1; k-- {
		if near[k] > 0 {
			g.steps = append(g.steps, step{k, near[k]})
		}
	}
	g.ends = append(g.ends, len(g.steps))
}

// p returns the share of the arrangements whose statistic is at least that of the first.
func (g *grid) p(normal bool) float64 {
	if g.top < 1 {
		return 1
	}
	chance := g.chances(normal)
	var observed float64
	extreme, start := 0, 0
	for i, end := range g.ends {
		statistic := g.standardise(0, chance[g.top])
		reached := 0
		for _, s := range g.steps[start:end] {
			reached += s.streams
			statistic = max(statistic, g.standardise(reached, chance[s.threshold]))
		}
		if i == 0 {
			observed = statistic
		}
		if statistic >= observed {
			extreme++
		}
		start = end
	}
	return float64(extreme) / float64(len(g.ends))
}

// chances returns P, the chance that a stream reaches a threshold, for each threshold that matters.
// It is the share over all arrangements, the observed one included, or the normal approximation.
func (g *grid) chances(normal bool) map[int]float64 {
	chance := map[int]float64{g.top: 0}
	for _, s := range g.steps {
		chance[s.threshold] += float64(s.streams)
	}
	var reached float64
	for _, k := range slices.Backward(slices.Sorted(maps.Keys(chance))) {
		reached += chance[k]
		chance[k] = reached / (float64(g.streams) * float64(len(g.ends)))
		if normal {
			chance[k] = portable.Erfc(math.Sqrt(float64(k))) / 2
		}
	}
	return chance
}

// standardise returns (N - nP)/√(nP(1 - P)), with 0/0 = 0.
func (g *grid) standardise(reached int, chance float64) float64 {
	expected := float64(float64(g.streams) * chance)
	if float64(reached) == expected {
		return 0
	}
	return (float64(reached) - expected) / math.Sqrt(expected*(1-chance))
}

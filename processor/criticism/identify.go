package criticism

import (
	"cmp"
	"slices"
	"sort"
)

// pool estimates each stream's permutation p-value: among its own score and the shuffled scores of
// all streams, the share that are at least its own. Every stream has the same distribution under
// shuffling, so pooling them resolves p-values n times smaller than one stream's shuffles could,
// which is what a correction for n streams needs.
type pool struct {
	streams []int     // those above the mean, highest score first
	bounds  []float64 // their scores, less the tolerance for ties
	counts  []int     // counts[i] is how many scores reach bounds[i] but not bounds[i-1]
	total   int
}

func newPool(observed []float64) *pool {
	p := &pool{}
	for i, score := range observed {
		if score > 0 {
			p.streams = append(p.streams, i)
		}
	}
	slices.SortStableFunc(p.streams, func(a, b int) int { return cmp.Compare(observed[b], observed[a]) })
	for _, i := range p.streams {
		p.bounds = append(p.bounds, observed[i]-tie)
	}
	p.counts = make([]int, len(p.streams))
	return p
}

func (p *pool) add(scores []float64) {
	p.total += len(scores)
	if len(p.bounds) == 0 {
		return
	}
	lowest := p.bounds[len(p.bounds)-1]
	for _, score := range scores {
		if score >= lowest {
			p.counts[sort.Search(len(p.bounds), func(i int) bool { return score >= p.bounds[i] })]++
		}
	}
}

// identify names streams by Bonferroni's rule or by Benjamini and Yekutieli's, both of which allow
// any dependence between the p-values. Their indices are into the scores.
func (t *tally) identify(o Options, sides float64) []Named {
	if t.pool == nil {
		return nil
	}
	n := float64(len(t.scores))
	var harmonic float64
	for i := range t.scores {
		harmonic += 1 / float64(i+1)
	}

	var named []Named
	reached, count, level := 0, 0, 0.0
	for i, stream := range t.pool.streams {
		reached += t.pool.counts[i]
		p := float64(1+reached) / float64(1+t.pool.total) * sides
		named = append(named, Named{Index: stream, P: p})
		bound := o.Alpha / n
		if o.Identify == "by" {
			bound *= float64(i+1) / harmonic
		}
		if p <= bound {
			count, level = i+1, bound
		}
	}
	for i := range count {
		named[i].Level = level
	}
	return named[:count]
}

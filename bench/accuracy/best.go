package main

import (
	"cmp"
	"slices"
)

// A result is one method on one set: its best setting by each measure, and all that were tried.
type result struct {
	Set     string    `json:"set"`
	BestF1  outcome   `json:"best_f1"`
	BestNAB outcome   `json:"best_nab"`
	Tried   []outcome `json:"tried"`
}

type outcome struct {
	Setting string `json:"setting"`
	AtEnd   bool   `json:"end_of_range"` // the first or last of several, so a better one may lie beyond
	figures
}

func (sw *sweep) result(set string) result {
	var tried []outcome
	last := len(sw.settings) - 1
	for i, setting := range sw.settings {
		tried = append(tried, outcome{
			Setting: setting,
			AtEnd:   last > 0 && (i == 0 || i == last),
			figures: sw.ledgers[setting].figures(),
		})
	}
	return result{
		Set:     set,
		BestF1:  best(tried, func(o outcome) *float64 { return o.F1 }),
		BestNAB: best(tried, func(o outcome) *float64 { return o.NAB }),
		Tried:   tried,
	}
}

// best returns the outcome with the highest measure. Among equals, and in a set without incidents,
// it is the one with the fewest false alerts.
func best(tried []outcome, measure func(outcome) *float64) outcome {
	return slices.MaxFunc(tried, func(a, b outcome) int {
		quieter := cmp.Compare(b.False, a.False)
		if measure(a) == nil || measure(b) == nil {
			return quieter
		}
		return cmp.Or(cmp.Compare(*measure(a), *measure(b)), quieter)
	})
}

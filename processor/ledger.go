package processor

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

// ledger is a sum from which a term can be taken out again without a trace. A procedure.Sum drops the digits far
// below its largest term, so this keeps one for each size of term, largest first, and those drop nothing.
type ledger []procedure.Sum

// add puts in a term with 1, and with -1 takes out one that was put in.
func (l *ledger) add(term procedure.Sum, n int) {
	if term == (procedure.Sum{}) {
		return
	}
	sums := *l
	i, end := 0, len(sums)
	for i < end { // slices.BinarySearchFunc would take most of the time
		if middle := (i + end) / 2; sums[middle].Top > term.Top {
			i = middle + 1
		} else {
			end = middle
		}
	}
	if i == len(sums) || sums[i].Top != term.Top {
		*l = slices.Insert(sums, i, term)
		return
	}
	digits := &sums[i].Digits
	for place := range digits {
		digits[place] += uint64(n) * term.Digits[place]
	}
	if n < 0 && *digits == [len(digits)]uint64{} {
		*l = slices.Delete(sums, i, i+1)
	}
}

// sum returns, to the last bit, what adding up the terms would give.
func (l *ledger) sum() (sum procedure.Sum) {
	for _, part := range (*l)[:min(len(*l), len(sum.Digits))] {
		sum.Merge(part)
	}
	return sum
}

package processor

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestARosterIsInTheOrderOfAStableSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var s Summary
	var want []*entry
	for i := range 3000 {
		name := []byte("same beginning, and more")[:1+random.IntN(24)]
		name[random.IntN(len(name))] = "\x00a\xff"[random.IntN(3)]
		e := entry{stream: string(name), tick: int64(i)}
		s.entries, want = append(s.entries, e), append(want, &e)
		if i%700 == 699 {
			s.packTail()
		}
	}
	slices.SortStableFunc(want, byName)
	got := rosterOf([]*Summary{&s}, roleEvidence).copies()
	if !slices.EqualFunc(got, want, func(a, b *entry) bool { return a.stream == b.stream && a.tick == b.tick }) {
		t.Error("the orders differ")
	}
}

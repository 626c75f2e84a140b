package mintree

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestATreeFindsWhatASearchOfAllKeysDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var tree Tree
	twin := slices.Repeat([]int64{None}, 1500)
	for step := range 20_000 {
		item, key := random.IntN(min(1+step*step/5000, len(twin))), random.Int64N(1000)
		if random.IntN(3) == 0 {
			key = None
		}
		tree.Set(item, key)
		twin[item] = key

		from, limit := random.IntN(item+1), random.Int64N(1+random.Int64N(100))
		want := slices.IndexFunc(twin[from:], func(key int64) bool { return key <= limit })
		if want >= 0 {
			want += from
		}
		if got := tree.Next(from, limit); got != want || tree.Least() != slices.Min(twin) {
			t.Fatalf("step %d: item %d and least key %d, want %d and %d", step, got, tree.Least(), want, slices.Min(twin))
		}
	}
}

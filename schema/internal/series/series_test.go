package series

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

func TestABoundHasTheSameBitsAtEveryScale(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		scale := random.IntN(30) - 10
		reach := int64(math.Ldexp(1100, scale)) + 2 // past the least and the greatest float
		index := random.Int64N(2*reach) - reach
		got, want := bound(index, scale), math.Exp2(math.Ldexp(float64(index), -scale))
		if finer := bound(2*index, scale+1); got != finer || got != want && !(math.Abs(got-want) <= 1e-15*want+5e-324) {
			t.Fatalf("bound %d of scale %d is %v, at the next scale %v, and should be %v", index, scale, got, finer, want)
		}
	}
}

func TestALabelSetAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	names := []string{"", "a", "b", "ab", "axb", "ayb", "metric", "exported_metric", "z"}
	some := func() (labels []Label) {
		for range random.IntN(5) {
			labels = append(labels, Label{[]byte(names[random.IntN(len(names))]), []byte([]string{"", "1", "2/3"}[random.IntN(3)])})
		}
		return labels
	}
	var set LabelSet
	var shared []Label
	hashes, owners := map[string]uint64{}, map[uint64]string{}
	for range 30_000 {
		if random.IntN(4) == 0 {
			shared = some()
			set.Share(shared)
		}
		set.Own = some()
		want := map[string]string{}
		for _, l := range slices.Concat(shared, set.Own) {
			want[string(exported(l.Name))] = string(l.Value)
		}
		maps.DeleteFunc(want, func(name, value string) bool { return name == "" || value == "" })
		var wantValues string
		for _, name := range slices.Sorted(maps.Keys(want)) {
			wantValues += want[name] + "/"
		}

		hash := set.Hash()
		values, valid := set.AppendValues(nil)
		pairs := string(set.AppendPairs(nil))
		if string(values) != wantValues || pairs != label.Pairs(want) || !valid || string(set.Value("ab")) != want["ab"] {
			t.Fatalf("%q and %q give %q and %q", shared, set.Own, values, pairs)
		}
		if before, met := hashes[pairs]; met && before != hash || !met && owners[hash] != "" {
			t.Fatalf("%v has two hashes, or shares one", want)
		}
		hashes[pairs], owners[hash] = hash, pairs
	}
}

package processor

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/zeebo/xxh3"
)

func TestNamesBehaveAsAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	table, twin := newNames(), map[string]uint32{}
	for range 100_000 {
		name := fmt.Append(nil, "stream-", random.IntN(500))
		hash := xxh3.Hash(name) &^ (0xfffff0 << 32) // few homes and tags, so that entries collide
		slot, found := table.find(name, hash)
		if want, known := twin[string(name)]; found != known || slot != want || table.count() != len(twin) {
			t.Fatalf("%s: slot %d, %v; want %d, %v", name, slot, found, want, known)
		}
		if !found {
			twin[string(name)] = table.add(name, hash)
		} else if random.IntN(2) == 0 {
			table.remove(slot, hash)
			delete(twin, string(name))
		}
	}
	if len(table.records) > 500 || len(table.arena) > 20_000 {
		t.Errorf("%d slots and an arena of %d bytes for at most 500 names", len(table.records), len(table.arena))
	}
}

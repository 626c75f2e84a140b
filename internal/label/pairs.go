package label

import (
	"maps"
	"slices"
)

// Pairs returns a text that only equal labels share, for use in a key. It is empty where there are none.
func Pairs(labels map[string]string) string {
	var pairs []byte
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		pairs = AppendPair(pairs, name, labels[name])
	}
	return string(pairs)
}

// Package hugepage allocates large arrays that the system may map with huge pages. A pass over wide rows otherwise
// misses the TLB at each row, and a restore takes a fault for every 4 KB.
package hugepage

// Size is that of a huge page on the common systems, in bytes.
const Size = 2 << 20

// Words returns so many zero words.
func Words(count int) []float64 {
	words := make([]float64, count)
	advise(words)
	return words
}

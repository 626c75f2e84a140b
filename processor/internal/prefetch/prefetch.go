// Package prefetch asks the processor to bring memory into its cache, without waiting for it. An ordinary load would hold
// up the instructions behind it, and Go has no other way to ask.
package prefetch

// Words asks for the cache lines that hold these words of a row.
func Words(row []float64, words []int) {
	if len(row) > 0 && len(words) > 0 {
		lines(&row[0], &words[0], len(words))
	}
}

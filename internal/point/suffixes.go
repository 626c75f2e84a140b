package point

// Where no measure is of a histogram, it gives several streams. Each adds a suffix to the metric's name.
const (
	RateSuffix = ".rate"
	MeanSuffix = ".mean"
	// A metric that only looks like a part of one keeps its name.
	CountSuffix = "_count"
	SumSuffix   = "_sum"
)

// Percentiles are those that a histogram with buckets gives.
var Percentiles = [...]struct {
	Suffix   string
	Quantile float64
}{{".p50", 0.5}, {".p90", 0.9}, {".p99", 0.99}}

// HistogramSuffixes returns those of all the streams of a histogram. One without buckets is a summary.
func HistogramSuffixes(buckets bool) []string {
	suffixes := []string{RateSuffix, MeanSuffix}
	if buckets {
		for _, p := range Percentiles {
			suffixes = append(suffixes, p.Suffix)
		}
	}
	return suffixes
}

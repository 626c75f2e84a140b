package point

import (
	"regexp"
	"strconv"
)

var (
	reduceNames = map[string]Reduce{"count": Count, "sum": Sum, "mean": Mean, "min": Min, "max": Max, "last": Last}
	percentile  = regexp.MustCompile(`^p\d{1,2}(\.\d+)?$`)
)

// ParseReduce reads the name of a way to reduce, such as mean or p99.9. The quantile is that of a Percentile.
func ParseReduce(name string) (r Reduce, quantile float64, ok bool) {
	if !percentile.MatchString(name) {
		r, ok = reduceNames[name]
		return r, 0, ok
	}
	percent, _ := strconv.ParseFloat(name[1:], 64) // the pattern admits only numbers
	return Percentile, percent / 100, percent > 0
}

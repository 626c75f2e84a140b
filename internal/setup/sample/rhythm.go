package sample

import (
	"cmp"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/offline/datafile"
)

// findRhythm finds the span and the rhythm of the series. The gaps are each series' own, since those of one stream may report
// moments apart.
func (v *Survey) findRhythm() {
	var (
		spacing     datafile.Spacing
		counts      []int
		times, gaps []int64
	)
	for _, s := range v.Series {
		if len(s.readings) == 0 {
			continue
		}
		slices.SortStableFunc(s.readings, func(a, b reading) int { return cmp.Compare(a.time, b.time) })
		for i, r := range s.readings {
			spacing.Add(len(counts), r.time)
			times = append(times, r.time)
			switch before := s.readings[max(i-1, 0)]; {
			case r.time > before.time:
				gaps = append(gaps, r.time-before.time)
			case r.value != before.value:
				v.Clashes++
			}
		}
		counts = append(counts, len(s.readings))
		if len(s.readings) == 1 {
			v.Once++
		}
	}
	if len(times) == 0 {
		return
	}
	slices.Sort(counts)
	slices.Sort(times)
	v.Values = int64(len(times))
	v.Typical = counts[len(counts)/2]
	v.Gap = spacing.Tick()
	v.From, v.To = time.Unix(0, times[len(times)/1000]).UTC(), time.Unix(0, times[len(times)-1-len(times)/1000]).UTC()
	// Of a Poisson stream's gaps, a sixth are this close to the median.
	near := slices.DeleteFunc(slices.Clone(gaps), func(gap int64) bool { return (time.Duration(gap) - v.Gap).Abs() > v.Gap/4 })
	v.Steady = len(near) > 0 && 5*len(near) >= 2*len(gaps)
}

package processor

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestIgnoredTicksAreCountedAsOneByOne(t *testing.T) {
	const length = ticks(time.Minute)
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		var periods []Period
		for range random.IntN(8) {
			from := time.Unix(30*random.Int64N(120)-1800, 0)
			periods = append(periods, Period{From: from, To: from.Add(time.Duration(1+random.IntN(20)) * 30 * time.Second)})
		}
		overlaps := func(tick int64) bool {
			return slices.ContainsFunc(periods, func(p Period) bool { return p.From.Before(length.time(tick+1)) && p.To.After(length.time(tick)) })
		}
		spans := newIgnored(periods, length)
		for tick := int64(-40); tick < 50; tick++ {
			n := 1 + random.Int64N(10)
			after, before := tick, tick
			for left := n; left > 0; {
				after++
				if !overlaps(after) {
					left--
				}
			}
			for left := n; left > 0; before-- {
				if !overlaps(before) {
					left--
				}
			}
			if spans.has(tick) != overlaps(tick) || spans.after(tick, n) != after || spans.before(tick, n) != before {
				t.Fatalf("%v, %d ticks from %d: has %v, after %d, before %d; want %v, %d, %d",
					spans, n, tick, spans.has(tick), spans.after(tick, n), spans.before(tick, n), overlaps(tick), after, before)
			}
		}
	}
}

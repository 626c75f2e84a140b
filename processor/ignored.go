package processor

import (
	"cmp"
	"slices"
	"sort"
)

// ignored holds the ticks that overlap a period of Monitor.Ignore. All others are judged. Its spans are
// in order, and a judged tick lies between any two.
//
// Each method is a binary search, so callers ask once a tick, and not once a stream.
type ignored []span

// span is the ignored ticks in [from, to).
type span struct {
	from, to int64
	earlier  int64 // how many ticks the spans before it hold
}

func newIgnored(periods []Period, length ticks) (spans ignored) {
	var all []span
	for _, p := range periods {
		all = append(all, span{from: length.of(eventTime(p.From)), to: length.firstFrom(p.To)})
	}
	slices.SortFunc(all, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	for _, s := range all {
		if last := len(spans) - 1; last >= 0 && s.from <= spans[last].to {
			spans[last].to = max(spans[last].to, s.to)
		} else {
			s.earlier = spans.count()
			spans = append(spans, s)
		}
	}
	return spans
}

// count returns how many ticks the spans hold.
func (spans ignored) count() int64 {
	if len(spans) == 0 {
		return 0
	}
	last := spans[len(spans)-1]
	return last.earlier + last.to - last.from
}

// rank numbers the judged ticks without gaps. An ignored tick has the rank of the last judged one before it.
func (spans ignored) rank(tick int64) int64 {
	i := sort.Search(len(spans), func(i int) bool { return spans[i].to > tick })
	if i < len(spans) {
		tick = min(tick, spans[i].from-1)
	}
	return tick - spans[:i].count()
}

// judged returns the judged tick of that rank.
func (spans ignored) judged(rank int64) int64 {
	i := sort.Search(len(spans), func(i int) bool { return spans[i].from-spans[i].earlier > rank })
	return rank + spans[:i].count()
}

func (spans ignored) has(tick int64) bool { return spans.after(tick, 0) != tick }

// after returns the n-th judged tick after the tick. With 0, that is the last one up to it.
func (spans ignored) after(tick, n int64) int64 {
	if len(spans) == 0 {
		return tick + n
	}
	return spans.judged(spans.rank(tick) + n)
}

// before returns the latest tick since which n judged ticks have passed, by the end of the given one.
func (spans ignored) before(tick, n int64) int64 { return spans.after(tick, 1-n) - 1 }

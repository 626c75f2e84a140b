package incident

import (
	"cmp"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

// see takes the sizes of one of the incident's alerts.
func (in *incident) see(sizes *Sizes) {
	for w := range ways {
		in.seen[w] = max(in.seen[w], sizes[w])
	}
}

// silencePace is how much the time counts in the size of a silence, beside the number of streams.
const silencePace = 0.25

// seeSilence takes the size of the incident's silences, which are sighted only as they begin and end.
func (in *incident) seeSilence(now int64) {
	streams, since := 0, now
	for _, s := range in.seats {
		if s.silent > 0 {
			streams += s.silent
			since = min(since, s.silentSince)
		}
	}
	in.seen[Silence] = max(in.seen[Silence], portable.Log1p(float64(streams))+float64(silencePace*portable.Log1p(float64(now-since))))
}

// grows reports whether the step at hand makes the incident stronger than it has been, in any way.
func (in *incident) grows() bool {
	for w := range ways {
		if w.grade(in.seen[w]) > in.grades[w] {
			return true
		}
	}
	return false
}

// rank sets each incident that has grown against the past, and adds it to that. The strongest go first: of several
// that are alike, one is then a page, where together each would make the others look common.
func (t *Tracker) rank() {
	var grown []*incident
	for w := range ways {
		grown = grown[:0]
		for _, in := range t.incidents {
			if w.grade(in.seen[w]) > in.grades[w] {
				grown = append(grown, in)
			}
		}
		slices.SortStableFunc(grown, func(a, b *incident) int { return cmp.Compare(b.seen[w], a.seen[w]) })
		for _, in := range grown {
			t.regrade(in, w)
		}
	}
	for _, in := range t.incidents {
		in.seen = Sizes{}
	}
}

func (t *Tracker) regrade(in *incident, w Way) {
	day := t.past.dayOf(in.began)
	day.count(w, in.grades[w], -1)
	in.grades[w] = w.grade(in.seen[w])
	onceIn := t.past.onceIn(w, in.grades[w])
	rare := onceIn >= t.PageEvery
	again := rare && t.now-in.outdoneAt <= linger // a size can take some ticks to show
	if onceIn > in.onceIn || again && !in.pagesAgain {
		in.onceIn, in.way = onceIn, w
	}
	if rare && !in.page {
		in.page, in.pagedAt = true, t.now
	}
	in.pagesAgain = in.pagesAgain || again && !in.wide
	day.count(w, in.grades[w], 1)
}

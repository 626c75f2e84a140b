package processor

import (
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// warmer brings into the cache what a step will touch of a block's rows, in a loop so short that its misses overlap.
// The processor reads ahead through narrow rows by itself, but would miss on each part of a wide one in turn.
type warmer struct {
	words  []int  // of a row, one in each cache line that is wanted; none for a narrow row
	warmed uint64 // means nothing, but keeps the compiler from dropping the loads
}

// A cache line has lineWords. A part that names no spans is taken to keep what every step needs in its first busyWords.
const lineWords, busyWords = 8, 64

// aim settles the words for a tick, whose history lies in the word moment.
func (wm *warmer) aim(l *layout, p *plan, moment int) {
	wm.words = wm.words[:0]
	if l.words <= busyWords {
		return
	}
	for part := range partCount {
		spans := []row.Span{{From: 0, To: min(l.size(part), busyWords)}}
		switch {
		case part == partHistory:
			now := moment - l.start[part]
			spans[0] = row.Span{From: now, To: now + 1}
		case part == partDetector && p.traits.Busy != nil:
			spans = p.traits.Busy
		}
		for _, span := range spans {
			wm.add(l.start[part]+span.From, l.start[part]+span.To)
		}
	}
}

// add covers the words in [from, to), wherever in a cache line the row begins.
func (wm *warmer) add(from, to int) {
	if from == to {
		return
	}
	if n := len(wm.words); n > 1 && wm.words[n-1] == from-1 && from-wm.words[n-2] <= lineWords { // it goes on from the last
		from, wm.words = wm.words[n-2], wm.words[:n-2]
	}
	for word := from; word < to; word += lineWords {
		wm.words = append(wm.words, word)
	}
	wm.words = slices.Compact(append(wm.words, to-1))
}

func (wm *warmer) warm(rows *rows, b block) {
	if len(wm.words) == 0 {
		return
	}
	var bits uint64
	for slot := b.first; slot < b.end; slot++ {
		r := rows.at(slot)
		for _, word := range wm.words {
			bits += math.Float64bits(r[word])
		}
	}
	wm.warmed = bits
}

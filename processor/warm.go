package processor

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/prefetch"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// warmer brings into the cache what a step will touch of a row, while earlier ones are being stepped. The processor
// reads ahead through narrow rows by itself, but would miss on each part of a wide one in turn.
type warmer struct {
	words []int // of a row, one in each cache line that is wanted; none for a narrow row, or a tick with few values
}

// A cache line has lineWords. A part that names no spans is taken to keep what every step needs in its first busyWords.
const lineWords, busyWords = 8, 64

// aim settles the words for a tick, whose history lies in the word moment. It is crowded if most streams have a value.
func (wm *warmer) aim(l *layout, p *plan, moment int, crowded bool) {
	wm.words = wm.words[:0]
	if !crowded || l.words <= busyWords {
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

// ahead is called before a slot's step. Two steps take longer than the memory does.
func (wm *warmer) ahead(rows *rows, slot uint32) {
	if next := slot + 2; int(next/pageRows) < len(rows.pages) {
		prefetch.Words(rows.at(next), wm.words)
	}
}

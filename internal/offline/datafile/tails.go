package datafile

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

// A stream whose last values were all skipped has not been judged where it matters most, and a change is often just
// what made them unreadable. This file finds such runs, in memory that does not grow with their length.
//
// Infinities are losses. Missing values and NaN are not, nor are totals and remarks below the data. A row whose time
// cannot be read is placed by its neighbours. A record too damaged to name its stream counts against its whole file,
// which fails only where such records are lost at its end.
const (
	shortestRun = 2    // a single loss is what a cut-off last line gives
	byChance    = 1e-3 // a run counts if the stream's other losses make it less likely than this
)

// loss is a value that was skipped.
type loss struct {
	time int64
	file *file
	line int64
	why  error
}

// tail follows one stream's values and losses, which come in the files' order and not in that of time.
type tail struct {
	earliest, latest int64
	values           int64
	file             *file // of the value that was read last
	previous         int64 // its time
	rises, falls     int64 // of time, from one value to the next
	*losses                // nil until there is one
}

type losses struct {
	kept  []loss // the two latest, and the earliest that may begin the run
	after int64  // how many are later than every value; too many where rows are in no order
	total int64
	sure  bool // one was certainly this stream's

	// A loss with no time takes one from the value beside it, if it stands before or after all those of its file.
	pending  int64 // since the last value
	untimed  loss  // the first of those
	enclosed int64 // between values
}

func (t *tail) addValue(f *file, time int64) {
	if t.losses != nil && t.pending > 0 {
		t.placePending(t.file != f, time)
	}
	if t.values == 0 {
		t.earliest, t.latest, t.previous = time, time, time
	}
	switch {
	case time > t.previous:
		t.rises++
	case time < t.previous:
		t.falls++
	}
	t.earliest, t.latest = min(t.earliest, time), max(t.latest, time)
	t.file, t.previous = f, time
	t.values++
}

// addLoss takes a loss whose time is unseen if it is not known.
func (t *tail) addLoss(l loss, sure bool) {
	if t.losses == nil {
		t.losses = &losses{}
	}
	t.sure = t.sure || sure
	t.total++
	if l.time != unseen {
		t.keep(l, 1)
		return
	}
	if t.pending == 0 {
		t.untimed = l
	}
	t.pending++
}

func (t *tail) placePending(atEdge bool, beside int64) {
	if atEdge {
		t.untimed.time = min(beside, math.MaxInt64-1) + 1
		t.keep(t.untimed, t.pending)
	} else {
		t.enclosed += t.pending
	}
	t.pending = 0
}

// endFile places the losses that follow the file's last value.
func (t *tail) endFile(f *file) {
	switch {
	case t.losses == nil || t.pending == 0:
	case t.file == f:
		t.placePending(true, t.previous)
	default: // it has no value of the stream, so they could be any time's
		t.placePending(true, math.MaxInt64)
	}
}

func (t *tail) keep(l loss, count int64) {
	if t.values > 0 && l.time <= t.latest {
		return
	}
	t.dropOvertaken()
	t.after += count
	for range min(count, shortestRun) {
		t.kept = append(t.kept, l)
	}
	slices.SortStableFunc(t.kept, func(a, b loss) int { return cmp.Compare(a.time, b.time) })
	if extra := len(t.kept) - 1 - shortestRun; extra > 0 {
		t.kept = slices.Delete(t.kept, 1, 1+extra)
	}
}

func (t *tail) dropOvertaken() {
	t.kept = slices.DeleteFunc(t.kept, func(l loss) bool { return t.values > 0 && l.time <= t.latest })
	if len(t.kept) < shortestRun {
		t.after = int64(len(t.kept))
	}
}

// run returns the first of the losses at the stream's end, if they are too many to pass over.
func (t *tail) run(tick time.Duration) (first loss, found bool) {
	if t.losses == nil || t.values == 0 && !t.sure {
		return first, false
	}
	t.dropOvertaken()
	first, length := t.untimed, t.unplaced(tick)
	if t.after > length {
		first, length = t.kept[0], t.after
	}
	others := float64(t.total - length)
	rate := others / max(1, others+float64(t.values))
	return first, length >= shortestRun && portable.Pow(rate, float64(length)) < byChance
}

// unplaced returns how many losses with no time cannot lie in the gaps between the values of shuffled rows.
func (t *tail) unplaced(tick time.Duration) int64 {
	if tick == 0 || 5*min(t.rises, t.falls) < t.values {
		return 0
	}
	ticks := (float64(t.latest)-float64(t.earliest))/float64(tick) + 1
	return max(0, t.enclosed-int64(max(0, math.Round(ticks)-float64(t.values))))
}

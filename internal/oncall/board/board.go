// Package board holds what one instance knows of a monitor across the whole fleet: its open and
// recent alerts and incidents, and its health. All of it is read from Kafka, so every instance knows the same.
package board

import (
	"cmp"
	"iter"
	"log/slog"
	"maps"
	"slices"
	"sort"
	"strings"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Entry is an alert or an incident on a board. An incident's Decision is its latest before the clearing.
type Entry struct {
	alert.Alert
	ID      string // of that decision
	Subject alert.Subject
	// When the raising and the clearing were published, by the wall clock. An anomaly ends as it begins, and
	// an incident begins again when its severity rises.
	Began, Ended time.Time
}

// Board is one monitor's alerts and health. It is safe for concurrent use.
type Board struct {
	Monitor  task.Monitor
	Logger   *slog.Logger // for what only Follow can notice; at first it discards
	log      task.Log
	health   healthCache
	read     chan struct{} // closed once the topic has first been read to its end
	noteRead func()

	mu       sync.Mutex
	epoch    int64
	open     map[string]*Entry // by the notice's key
	held     map[task.Class]int
	recent   map[task.Class][]*Entry  // oldest first
	latest   map[alert.Subject]*Entry // the last of each subject, among the open and the recent
	loaded   bool
	err      error
	snapshot *Alerts // nil after any change
}

// New returns an empty board. Follow fills it.
func New(m task.Monitor, log task.Log) *Board {
	b := &Board{Monitor: m, Logger: slog.New(slog.DiscardHandler), log: log, read: make(chan struct{})}
	b.noteRead = sync.OnceFunc(func() { close(b.read) })
	b.empty()
	return b
}

func (b *Board) empty() {
	b.open, b.held = map[string]*Entry{}, map[task.Class]int{}
	b.recent, b.latest = map[task.Class][]*Entry{}, map[alert.Subject]*Entry{}
	b.loaded, b.snapshot = false, nil
}

// Alerts is a board at one moment. It is shared, and must not be changed.
type Alerts struct {
	List
	Incidents List
	Loaded    bool  // the topic has been read to its end, so nothing listed as open is long over
	Err       error // why the topic cannot be read now
}

// List holds a board's alerts, or its incidents.
type List struct {
	Open, Recent []Entry      // newest first
	Full         []task.Class // those of which more are being turned away
}

// All yields the open entries, and then the recent. Of a decision that was made again, as after a reset, it yields the last.
func (l *List) All() iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		for i := range l.Open {
			if !yield(&l.Open[i]) {
				return
			}
		}
		for i := range l.Recent {
			if !l.repeated(i) && !yield(&l.Recent[i]) {
				return
			}
		}
	}
}

// repeated reports whether a later entry has the decision of this recent one.
func (l *List) repeated(i int) bool {
	e := &l.Recent[i]
	_, open := sort.Find(len(l.Open), func(n int) int { return Newer(e, &l.Open[n]) })
	return open || i > 0 && l.Recent[i-1].ID == e.ID
}

func (a *Alerts) listOf(kind processor.Kind) *List {
	if kind == processor.KindIncident {
		return &a.Incidents
	}
	return &a.List
}

// Alerts returns the board as it stands. It returns the same pointer until something changes.
func (b *Board) Alerts() *Alerts {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.snapshot != nil {
		return b.snapshot
	}
	b.snapshot = &Alerts{Loaded: b.loaded, Err: b.err}
	entries := slices.AppendSeq(slices.Concat(slices.Collect(maps.Values(b.recent))...), maps.Values(b.open))
	slices.SortFunc(entries, func(a, b *Entry) int { return cmp.Or(Newer(a, b), b.Began.Compare(a.Began)) })
	for _, e := range entries {
		if list := b.snapshot.listOf(e.Kind); e.Open {
			list.Open = append(list.Open, *e)
		} else {
			list.Recent = append(list.Recent, *e)
		}
	}
	for class, held := range b.held {
		if list := b.snapshot.listOf(class.Kind); held >= task.MaxOpenAlerts {
			list.Full = append(list.Full, class)
		}
	}
	return b.snapshot
}

// Newer orders entries from the newest, and those of one tick by name.
func Newer(a, b *Entry) int {
	if order := b.Time.Compare(a.Time); order != 0 {
		return order
	}
	return cmp.Or(strings.Compare(a.Stream, b.Stream), strings.Compare(a.ID, b.ID))
}

// take applies the topic's next notice. Compaction may have removed any of those before it.
func (b *Board) take(n task.Notice) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.snapshot = nil
	d := n.Decision
	if d == nil {
		b.close(n.Key, n.Written)
		return
	}
	b.enter(n.Epoch, n.Written)
	switch {
	case d.Status == processor.Cleared:
		b.takeClearing(n)
	case d.Kind == processor.KindIncident:
		b.takeIncident(n)
	default:
		b.takeAlert(n)
	}
}

func newEntry(n task.Notice) *Entry {
	d := n.Decision
	return &Entry{Alert: alert.Alert{Decision: d}, ID: d.ID(), Subject: alert.SubjectOf(d), Began: n.Written}
}

func (b *Board) takeAlert(n task.Notice) {
	b.close(n.Key, n.Written)
	if b.full(n.Decision) {
		return
	}
	e := newEntry(n)
	switch last := b.latest[e.Subject]; {
	case n.Key != "":
		b.hold(n.Key, e)
	case last == nil || last.ID != e.ID: // or else it is the second copy of an open alert
		b.latest[e.Subject] = e
		b.remember(e, n.Written)
	}
}

// takeIncident opens an incident, whether or not its raising was seen, or brings it up to date.
func (b *Board) takeIncident(n task.Notice) {
	e, before := newEntry(n), b.open[n.Key]
	if before == nil && b.full(n.Decision) {
		return
	}
	if before != nil {
		b.held[task.ClassOf(before.Decision)]--
		if before.Severity == e.Severity {
			e.Began = before.Began
		}
	}
	b.hold(n.Key, e)
}

func (b *Board) takeClearing(n task.Notice) {
	d := n.Decision
	subject := alert.SubjectOf(d)
	last := b.latest[subject]
	if last == nil && d.Stream != "" {
		last = b.latest[subject.WithoutLabels()] // a release that knew no labels may have raised it
	}
	switch {
	case last == nil && d.Kind == processor.KindIncident: // its clearing says all that there is to show
		e := newEntry(n)
		e.Cleared = d
		b.remember(e, n.Written)
	case last == nil || last.Cleared != nil:
	case d.Kind == processor.KindIncident || !d.Time.Before(last.Time):
		last.Cleared, last.Ended = d, n.Written
	}
}

func (b *Board) full(d *processor.Decision) bool {
	return b.held[task.ClassOf(d)] >= task.MaxOpenAlerts
}

func (b *Board) hold(key string, e *Entry) {
	e.Open = true
	b.open[key] = e
	b.latest[e.Subject] = e
	b.held[task.ClassOf(e.Decision)]++
}

// enter ends the alerts of any other epoch, since after a reset nothing will clear them.
func (b *Board) enter(epoch int64, now time.Time) {
	if epoch != b.epoch {
		b.epoch, b.snapshot = epoch, nil
		for key := range b.open {
			b.close(key, now)
		}
	}
}

func (b *Board) close(key string, now time.Time) {
	if e := b.open[key]; e != nil {
		delete(b.open, key)
		b.held[task.ClassOf(e.Decision)]--
		b.remember(e, now)
	}
}

func (b *Board) remember(e *Entry, ended time.Time) {
	e.Open, e.Ended = false, ended
	class := task.ClassOf(e.Decision)
	recent := b.recent[class]
	recent = append(recent, e)
	if len(recent) > task.MaxPastAlerts {
		if oldest := recent[0]; b.latest[oldest.Subject] == oldest {
			delete(b.latest, oldest.Subject)
		}
		recent[0], recent = nil, recent[1:]
	}
	b.recent[class] = recent
}

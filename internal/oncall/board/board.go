// Package board holds what one instance knows of a monitor across the whole fleet: its open and
// recent alerts, and its health. All of it is read from Kafka, so every instance knows the same.
package board

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// maxRecent is how many alerts that are over a board keeps, of each kind, so that a steady stream of
// anomalies does not push out last night's change.
const maxRecent = 1000

// Entry is an alert on a board.
type Entry struct {
	alert.Alert
	ID string // of the decision that raised it
	// When the raising and the clearing were published, by the wall clock. An anomaly ends as it begins.
	Began, Ended time.Time
}

// Board is one monitor's alerts and health. It is safe for concurrent use.
type Board struct {
	Monitor task.Monitor
	log     task.Log
	health  healthCache

	mu       sync.Mutex
	epoch    int64
	open     map[string]*Entry // by the notice's key
	held     map[processor.Kind]int
	recent   map[processor.Kind][]*Entry // oldest first
	latest   map[subject]*Entry          // the last alert of each stream, among the open and the recent
	loaded   bool
	err      error
	snapshot *Alerts // nil after any change
}

type subject struct {
	kind   processor.Kind
	stream string
}

// New returns an empty board. Follow fills it.
func New(m task.Monitor, log task.Log) *Board {
	b := &Board{Monitor: m, log: log}
	b.empty()
	return b
}

func (b *Board) empty() {
	b.open, b.held = map[string]*Entry{}, map[processor.Kind]int{}
	b.recent, b.latest = map[processor.Kind][]*Entry{}, map[subject]*Entry{}
	b.loaded, b.snapshot = false, nil
}

// Alerts is a board at one moment. It is shared, and must not be changed.
type Alerts struct {
	Open, Recent []Entry // newest first
	Full         bool    // alerts of some kind are being turned away
	Loaded       bool    // the topic has been read to its end, so nothing listed as open is long over
	Err          error   // why the topic cannot be read now
}

// Alerts returns the board as it stands. It returns the same pointer until something changes.
func (b *Board) Alerts() *Alerts {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.snapshot == nil {
		b.snapshot = &Alerts{
			Open:   newestFirst(slices.Collect(maps.Values(b.open))),
			Recent: newestFirst(slices.Concat(slices.Collect(maps.Values(b.recent))...)),
			Full:   slices.Contains(slices.Collect(maps.Values(b.held)), task.MaxOpenAlerts),
			Loaded: b.loaded, Err: b.err,
		}
	}
	return b.snapshot
}

func newestFirst(entries []*Entry) []Entry {
	slices.SortFunc(entries, Newer)
	copies := make([]Entry, len(entries))
	for i, e := range entries {
		copies[i] = *e
	}
	return copies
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
	about := subject{d.Kind, d.Stream}
	last := b.latest[about]
	if d.Status == processor.Cleared {
		if last != nil && last.Cleared == nil && !d.Time.Before(last.Time) {
			last.Cleared, last.Ended = d, n.Written
		}
		return
	}

	e := &Entry{Alert: alert.Alert{Decision: d, Open: n.Key != ""}, ID: d.ID(), Began: n.Written}
	b.close(n.Key, n.Written)
	if b.held[d.Kind] == task.MaxOpenAlerts || !e.Open && last != nil && last.ID == e.ID {
		return // there is no room, or this is the second copy of an open alert
	}
	b.latest[about] = e
	if e.Open {
		b.open[n.Key] = e
		b.held[d.Kind]++
	} else {
		b.remember(e, n.Written)
	}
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
		b.held[e.Kind]--
		b.remember(e, now)
	}
}

func (b *Board) remember(e *Entry, ended time.Time) {
	e.Open, e.Ended = false, ended
	recent := b.recent[e.Kind]
	recent = append(recent, e)
	if len(recent) > maxRecent {
		if about := (subject{e.Kind, recent[0].Stream}); b.latest[about] == recent[0] {
			delete(b.latest, about)
		}
		recent[0], recent = nil, recent[1:]
	}
	b.recent[e.Kind] = recent
}

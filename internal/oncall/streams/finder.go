package streams

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// forgetAfter is how long a Finder keeps what it has read, once nobody looks.
const forgetAfter = 5 * time.Minute

// Finder finds the streams of one monitor. It is safe for concurrent use, and does nothing between calls.
type Finder struct {
	monitor task.Monitor
	store   store

	mu     sync.Mutex
	cache  *cache // nil while nobody looks
	forget *time.Timer
}

// New returns a Finder that has read nothing yet.
func New(m task.Monitor, store *state.Store) *Finder { return &Finder{monitor: m, store: store} }

// use returns the cache, and puts off its end. A call that outlasts that still has it.
func (f *Finder) use() *cache {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.cache == nil {
		f.cache = newCache(f.monitor, f.store)
	}
	if f.forget != nil {
		f.forget.Stop()
	}
	f.forget = time.AfterFunc(forgetAfter, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.cache = nil
	})
	return f.cache
}

// Search returns the streams that the query finds, in order of name and then labels, from an offset. It returns an
// error where no partition could be searched.
func (f *Finder) Search(ctx context.Context, q label.Query, offset, limit int) (Found, error) {
	if offset < 0 || limit < 0 {
		return Found{}, fmt.Errorf("the offset is %d and the limit %d; neither may be negative", offset, limit)
	}
	s, err := f.use().survey(ctx, nil)
	if err != nil {
		return Found{}, err
	}
	selection, err := catalog.Search(ctx, s.blocks(), q, inParallel)
	if err != nil {
		return Found{}, err
	}
	found := Found{Total: selection.Len()}
	for _, stream := range selection.Page(offset, limit, inParallel) {
		found.Streams = append(found.Streams, ID(stream))
	}
	if s.unread != nil {
		found.Unread = s.unread.Error()
	}
	return found, nil
}

// inParallel is a catalog.Each, on few enough cores to leave a large machine's to its workers.
func inParallel(blocks int, work func(n int)) {
	const cores = 2
	var group sync.WaitGroup
	for first := range min(cores, blocks) {
		group.Go(func() {
			for n := first; n < blocks; n += cores {
				work(n)
			}
		})
	}
	group.Wait()
}

// Named returns the ids of the streams with exactly this name, in order. There are several only where labels tell them
// apart. Where it finds none and could not read every partition, it returns an error.
func (f *Finder) Named(ctx context.Context, name string) (ids []ID, err error) {
	s, err := f.use().survey(ctx, nil)
	if err != nil {
		return nil, err
	}
	for _, b := range s.blocks() {
		for _, place := range b.Named(name) {
			ids = append(ids, ID(b.Stream(place)))
		}
	}
	if len(ids) == 0 {
		return nil, s.unread
	}
	slices.SortFunc(ids, compare)
	return slices.CompactFunc(ids, func(a, b ID) bool { return maps.Equal(a.Labels, b.Labels) }), nil
}

func compare(a, b ID) int { return catalog.Compare(catalog.Stream(a), catalog.Stream(b)) }

// Read returns all that is known of a stream, or ErrNone.
func (f *Finder) Read(ctx context.Context, id ID) (*Stream, error) {
	c := f.use()
	s, err := c.survey(ctx, []ID{id})
	if err != nil {
		return nil, err
	}
	found := s.choose(0, id)
	if found == nil && s.unread != nil {
		return nil, s.unread
	} else if found == nil {
		return nil, ErrNone
	}
	stream := found.recent()
	past := found.past()
	stream.Past, stream.Step, stream.Rewritten = slices.Clone(past.points), past.step, past.rewritten
	stream.Learning, stream.Weighed = found.Learning, found.Weighed
	stream.Peaks = slices.Clone(found.Peaks)
	stream.Direction, stream.MinChange = settingsOf(&f.monitor.Monitor.Monitor, found.key)
	stream.LogThreshold, stream.Family = c.threshold(ctx, s, found)
	return stream, ctx.Err()
}

// Recent returns, for each id, a Stream with only ID, Saved and Recent set, or nil where there is no such
// stream. Where it misses one and could not read every partition, it returns an error beside those that it found.
// The list is always as long as the ids.
func (f *Finder) Recent(ctx context.Context, ids []ID) ([]*Stream, error) {
	streams := make([]*Stream, len(ids))
	if len(ids) == 0 {
		return streams, nil
	}
	s, err := f.use().survey(ctx, ids)
	if err != nil {
		return streams, err
	}
	for i, id := range ids {
		if found := s.choose(i, id); found != nil {
			streams[i] = found.recent()
		} else {
			err = s.unread
		}
	}
	return streams, err
}

package streams

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// watched is a store that counts the bytes asked for, and can act before each read.
type watched struct {
	store
	bytes  atomic.Int64
	before func()
}

func (w *watched) View(ctx context.Context, key state.Key, read func(state.Checkpoint, fetch) error) error {
	return w.store.View(ctx, key, func(c state.Checkpoint, from fetch) error {
		return read(c, func(first, count int) ([][]byte, error) {
			w.before()
			chunks, err := from(first, count)
			w.bytes.Add(int64(len(slices.Concat(chunks...))))
			return chunks, err
		})
	})
}

func (f *fleet) watch() *watched {
	w := &watched{store: f.store, before: func() {}}
	f.Finder = &Finder{monitor: f.monitor, store: w}
	return w
}

func TestOnlyWhatHasChangedIsReadAgain(t *testing.T) {
	f := newFleet(t, monitorOf("gaussian", time.Minute), 1)
	keys, ids := hosts(2*catalog.BlockSize + 100)
	f.run(0, 1, keys...)
	w := f.watch()
	cost := func(viewers int) int64 {
		var group sync.WaitGroup
		for range viewers {
			group.Go(func() {
				if streams, err := f.Recent(t.Context(), []ID{ids[5], ids[20_000], last(ids)}); err != nil || streams[1].Recent[0].Value != 20_000 {
					t.Errorf("%v, %v", streams, err)
				}
			})
		}
		group.Wait()
		return w.bytes.Swap(0)
	}
	alone := cost(1)
	w = f.watch()
	if together := cost(8); together != alone || alone > 30*int64(len(keys)) {
		t.Errorf("one viewer read %d bytes, and eight %d", alone, together)
	}
	if again := cost(1); again != 0 {
		t.Errorf("%d bytes of the same checkpoint were read again", again)
	}
	f.run(1, 2, append(keys, "new/cpu")...)
	if next := cost(1); next == 0 || next > alone/10 || f.all().Total != len(keys)+1 {
		t.Errorf("with one stream more, %d bytes were read, after %d at first", next, alone)
	}
}

func TestACheckpointThatIsReplacedAtAnyStepIsReadAnew(t *testing.T) {
	f := newFleet(t, monitorOf("gaussian", time.Minute), 1)
	keys, ids := hosts(1500)
	var bodies [2][][]byte
	for i := range bodies {
		f.run(i, i+1, keys[:1000+500*i]...)
		bodies[i] = chunksOf(f.workers[0])
	}
	put := func(i int) { f.put(f.key(task.Worker, 0), bodies[i]...) }
	lengths := map[int]bool{}
	for step, reads := 0, 1; step <= reads; step++ {
		put(0)
		reads = 0
		f.watch().before = func() {
			reads++
			if reads == step {
				put(1)
			}
		}
		streams, err := f.Recent(t.Context(), []ID{ids[0], ids[999]})
		must(t, err)
		if len(streams[0].Recent) != len(streams[1].Recent) || streams[0].Saved != streams[1].Saved || last(streams[1].Recent).Value != 999 {
			t.Errorf("replaced at read %d: %+v and %+v", step, streams[0], streams[1])
		}
		lengths[len(streams[0].Recent)] = true
	}
	if !lengths[1] || !lengths[2] {
		t.Errorf("it saw only %v", lengths)
	}
}

// empty is a store with no checkpoint, which counts its scans.
type empty struct {
	store
	lists int
}

func (e *empty) List(context.Context, string) ([]state.Key, error) {
	e.lists++
	return []state.Key{{Role: string(task.Worker)}}, nil
}

func (*empty) View(context.Context, state.Key, func(state.Checkpoint, fetch) error) error {
	return fmt.Errorf("read: %w", state.ErrNone)
}

func TestAFinderScansSeldomAndLetsGoOnceNobodyLooks(t *testing.T) {
	m := newFleet(t, monitorOf("gaussian", time.Minute), 1).monitor
	synctest.Test(t, func(t *testing.T) {
		redis := &empty{}
		f, caches := &Finder{monitor: m, store: redis}, map[*cache]bool{}
		held := func() *cache {
			f.mu.Lock()
			defer f.mu.Unlock()
			return f.cache
		}
		for range 200 {
			_, err := f.Search(t.Context(), label.Query{}, 0, 1)
			must(t, err)
			time.Sleep(3 * time.Second)
			caches[held()] = true
		}
		time.Sleep(forgetAfter)
		if len(caches) != 1 || caches[nil] || held() != nil || redis.lists != 10 {
			t.Errorf("%d caches and %d scans in ten minutes; now it holds %v", len(caches), redis.lists, held())
		}
	})
}

// unlisted is a store whose scans fail, as a cluster's do while any one node is down.
type unlisted struct{ store }

func (unlisted) List(context.Context, string) ([]state.Key, error) {
	return nil, errors.New("a node is down")
}

func TestAFailedScanLeavesTheKnownPartitionsReadable(t *testing.T) {
	f := newFleet(t, monitorOf("gaussian", time.Minute), 2)
	keys, _ := hosts(10)
	f.run(0, 1, keys...)
	f.all()
	f.cache.store, f.cache.listed = unlisted{f.store}, time.Time{}
	if found := f.all(); found.Total != len(keys) {
		t.Errorf("%+v", found)
	}
	f.cache.known = 0
	if _, err := f.Search(t.Context(), label.Query{}, 0, 1); err == nil {
		t.Error("with no partition known, the failure was not told")
	}
}

func TestReadingEveryStreamKeepsFewOfThem(t *testing.T) {
	f := newFleet(t, monitorOf("gaussian", time.Minute), 4)
	keys, ids := hosts(mostSaved + 400)
	f.run(0, 1, keys...)
	_, err := f.Recent(t.Context(), ids)
	must(t, err)
	held := 0
	for _, p := range f.cache.partitions {
		held += len(p.saved)
	}
	if held > mostSaved {
		t.Errorf("%d are held", held)
	}
}

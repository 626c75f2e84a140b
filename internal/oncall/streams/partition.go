package streams

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// mostSaved bounds the streams that are kept of a monitor. Each takes some 50 KB with its past, and a client of the API
// may read them all.
const mostSaved = 2000

// turn is a lock that a caller can give up waiting for. Whoever waits finds what the holder has read, so loads are shared.
type turn chan struct{}

func newTurn() turn { return make(turn, 1) }

func (t turn) take(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (t turn) end() { <-t }

// partition holds what has been read of one worker's checkpoint.
type partition struct {
	*cache
	key  state.Key
	turn turn // guards the rest

	// parsed holds blocks by their digests. They outlast a checkpoint, and a read that was cut short.
	parsed map[uint64]*catalog.Block

	checkpoint state.Checkpoint // that which the rest is of, if index is not nil
	index      *processor.CheckpointIndex
	blocks     []*catalog.Block
	saved      map[place]*saved
}

type place struct{ block, place int }

// saved is one stream in one checkpoint. It never changes.
type saved struct {
	*processor.SavedStream
	id      ID
	key     []byte
	written time.Time
	past    func() past // worked out once, and only if asked for
}

// past is what processor.SavedStream.Past returns.
type past struct {
	points    []processor.Point
	step      time.Duration
	rewritten time.Time
}

// recent returns a Stream whose fields share nothing with the cache.
func (s *saved) recent() *Stream {
	return &Stream{ID: ID{s.id.Name, maps.Clone(s.id.Labels)}, Saved: s.written, Recent: slices.Clone(s.Recent), saved: s}
}

// look is what one call has learned of a partition.
type look struct {
	partition int
	found     bool // it has a checkpoint, fit or not
	mark      task.Mark
	blocks    []*catalog.Block
	streams   [][]*saved // for each id, those that it may mean
	err       error
}

func (p *partition) look(ctx context.Context, ids []ID) look {
	l := look{partition: p.key.Partition, err: p.turn.take(ctx)}
	if l.err != nil {
		return l
	}
	defer p.turn.end()
	l.err = p.store.View(ctx, p.key, func(c state.Checkpoint, from fetch) (err error) {
		l.found = true
		l.mark, err = p.markOf(c)
		if err != nil {
			return err
		}
		if err := p.open(c, from); err != nil {
			return err
		}
		l.blocks = p.blocks
		l.streams, err = p.find(remembering(from), ids)
		return err
	})
	l.found = l.found || errors.Is(l.err, state.ErrDamaged) || errors.Is(l.err, state.ErrNewer)
	if errors.Is(l.err, state.ErrNone) {
		p.parsed, p.index, p.blocks, p.saved = nil, nil, nil, nil
	}
	return l
}

// markOf returns a checkpoint's mark, and an error unless it was written under the monitor's settings.
func (c *cache) markOf(checkpoint state.Checkpoint) (task.Mark, error) {
	mark, err := task.MarkOf(checkpoint)
	if err != nil {
		return mark, err
	}
	shape, err := c.shape()
	if err != nil {
		return mark, err
	}
	return mark, processor.CheckShape(mark.Shape, shape)
}

// open brings the partition up to a checkpoint. It reads only the blocks of keys that have changed.
func (p *partition) open(c state.Checkpoint, from fetch) error {
	if p.index != nil && p.checkpoint == c {
		return nil
	}
	index, err := processor.ReadCheckpointIndex(p.monitor.Monitor.Monitor, c.Chunks, from)
	if err != nil {
		return err
	}
	digests, former := index.Blocks(), p.parsed
	p.parsed = map[uint64]*catalog.Block{}
	for _, digest := range digests {
		p.parsed[digest] = former[digest]
	}
	var blocks []*catalog.Block
	for i, digest := range digests {
		if p.parsed[digest] == nil {
			p.parsed[digest], err = readBlock(index, from, i)
			if err != nil {
				return err
			}
		}
		blocks = append(blocks, p.parsed[digest])
	}
	p.checkpoint, p.index, p.blocks, p.saved = c, index, blocks, map[place]*saved{}
	return nil
}

func readBlock(index *processor.CheckpointIndex, from fetch, number int) (*catalog.Block, error) {
	data, err := index.ReadBlock(from, number)
	if err != nil {
		return nil, err
	}
	return catalog.Parse(data)
}

// find returns, for each id, the streams that it may mean. It reads them in the order in which they lie, so that
// neighbours share a fetch.
func (p *partition) find(from fetch, ids []ID) ([][]*saved, error) {
	streams, names := make([][]*saved, len(ids)), label.Declared(p.monitor.Labels)
	for number, b := range p.blocks {
		wanted := map[int][]int{} // by place, the ids
		for i, id := range ids {
			for _, at := range b.Named(id.Name) {
				if isBare(names, id) || maps.Equal(b.Stream(at).Labels, id.Labels) {
					wanted[at] = append(wanted[at], i)
				}
			}
		}
		for _, at := range slices.Sorted(maps.Keys(wanted)) {
			s, err := p.read(from, place{number, at})
			if err != nil {
				return nil, err
			}
			for _, i := range wanted[at] {
				streams[i] = append(streams[i], s)
			}
		}
	}
	return streams, nil
}

func (p *partition) read(from fetch, at place) (s *saved, err error) {
	if s := p.saved[at]; s != nil {
		return s, nil
	}
	b := p.blocks[at.block]
	s = &saved{id: ID(b.Stream(at.place)), key: b.AppendKey(nil, at.place), written: p.checkpoint.Written}
	s.SavedStream, err = p.index.ReadStream(from, at.block, at.place, s.key)
	if err != nil {
		return nil, err
	}
	s.past = sync.OnceValue(func() (past past) {
		past.points, past.step, past.rewritten = s.Past()
		return past
	})
	if len(p.saved) >= p.share() {
		clear(p.saved)
	}
	p.saved[at] = s
	return s, nil
}

package streams

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

const (
	// atOnce is how many partitions one call reads at a time, over connections that the workers' saves also need.
	atOnce = 4
	// listEvery spares Redis a scan of all its keys at each call. Between scans, partitions are found by counting up.
	listEvery = time.Minute
)

// store is Redis. Its methods are those of state.Store.
type store interface {
	List(ctx context.Context, monitor string) ([]state.Key, error)
	View(ctx context.Context, key state.Key, read func(state.Checkpoint, io.ReaderAt) error) error
}

// cache holds what has been read of a monitor's checkpoints.
type cache struct {
	monitor task.Monitor
	store   store
	shape   func() (map[string]string, error)

	mu         sync.Mutex
	partitions map[int]*partition
	known      int // one more than the highest partition that has had a checkpoint
	listed     time.Time

	aggregator aggregator
}

func newCache(m task.Monitor, s store) *cache {
	return &cache{
		monitor: m, store: s, shape: sync.OnceValues(m.StreamShape),
		partitions: map[int]*partition{}, aggregator: aggregator{turn: newTurn()},
	}
}

// survey is one look at every partition.
type survey struct {
	labels label.Names
	read   []look
	unread error // nil where there are none
}

// survey reads the keys of every partition, and the streams that the ids may mean. It fails where none can be read.
func (c *cache) survey(ctx context.Context, ids []ID) (*survey, error) {
	known, err := c.count(ctx)
	if err != nil {
		return nil, err
	}
	var looks []look
	for more := known + 1; more > 0; {
		looks = append(looks, c.lookAt(ctx, len(looks), more, ids)...)
		more = 0
		if looks[len(looks)-1].found { // the topic has grown
			c.reach(len(looks))
			more = 1
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s := &survey{labels: labelsOf(&c.monitor.Monitor.Monitor)}
	var failed []look
	for _, l := range current(looks) {
		if l.err == nil {
			s.read = append(s.read, l)
		} else if !errors.Is(l.err, state.ErrNone) {
			failed = append(failed, l)
		}
	}
	s.unread = inWords(failed)
	if len(s.read) == 0 && s.unread != nil {
		return nil, s.unread
	}
	return s, nil
}

// count returns how many partitions are known.
func (c *cache) count(ctx context.Context) (int, error) {
	c.mu.Lock()
	known, listed := c.known, c.listed
	c.mu.Unlock()
	if known > 0 && time.Since(listed) < listEvery {
		return known, nil
	}
	keys, err := c.store.List(ctx, c.monitor.Name)
	if err != nil {
		return 0, err
	}
	known = 0
	for _, key := range keys {
		if key.Role == string(task.Worker) && key.Partition < mostPartitions {
			known = max(known, key.Partition+1)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.known, c.listed = known, time.Now()
	return known, nil
}

// mostPartitions is more than Kafka lets a topic have, so a key beyond it is no worker's.
const mostPartitions = 100_000

func (c *cache) reach(known int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.known = max(c.known, known)
}

func (c *cache) partition(number int) *partition {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.partitions[number] == nil {
		key := state.Key{Monitor: c.monitor.Name, Role: string(task.Worker), Partition: number}
		c.partitions[number] = &partition{cache: c, key: key, turn: newTurn()}
	}
	return c.partitions[number]
}

func (c *cache) lookAt(ctx context.Context, first, count int, ids []ID) []look {
	looks := make([]look, count)
	var group errgroup.Group
	group.SetLimit(atOnce)
	for i := range looks {
		group.Go(func() error {
			looks[i] = c.partition(first+i).look(ctx, ids)
			return nil
		})
	}
	_ = group.Wait() // each look has its own error
	return looks
}

// current leaves out the checkpoints of a deleted topic. Those of partitions that its successor lacks are never replaced.
func current(looks []look) []look {
	newest := slices.MaxFunc(looks, func(a, b look) int { return cmp.Compare(a.mark.Epoch, b.mark.Epoch) }).mark.TopicID
	return slices.DeleteFunc(looks, func(l look) bool {
		return newest != "" && l.mark.TopicID != "" && l.mark.TopicID != newest
	})
}

// inWords says which partitions could not be read, and why the first could not.
func inWords(failed []look) error {
	const named = 8
	if len(failed) == 0 {
		return nil
	}
	which := fmt.Sprint("partition ", failed[0].partition)
	if len(failed) > 1 {
		which = fmt.Sprint("partitions ", failed[0].partition)
	}
	for _, l := range failed[1:min(len(failed), named)] {
		which += fmt.Sprint(", ", l.partition)
	}
	if len(failed) > named {
		which += fmt.Sprintf(" and %d more", len(failed)-named)
	}
	return fmt.Errorf("the streams of %s could not be read: %w", which, failed[0].err)
}

func (s *survey) blocks() (blocks []*catalog.Block) {
	for _, l := range s.read {
		blocks = append(blocks, l.blocks...)
	}
	return blocks
}

// choose returns the stream that one of the survey's ids means, or nil. Of several copies it takes that heard last.
//
// Release 52bc500 knew a stream by its name alone. So an alert from its time has no labels, or those that the name
// seems to have, and then means any stream of that name.
func (s *survey) choose(i int, id ID) *saved {
	var exact, other *saved
	for _, l := range s.read {
		for _, found := range l.streams[i] {
			if maps.Equal(found.id.Labels, id.Labels) {
				exact = heardLast(exact, found)
			} else {
				other = heardLast(other, found)
			}
		}
	}
	if exact == nil && isBare(s.labels, id) {
		return other
	}
	return exact
}

func isBare(names label.Names, id ID) bool {
	return len(id.Labels) == 0 || maps.Equal(id.Labels, names.Of(id.Name))
}

func heardLast(a, b *saved) *saved {
	if a == nil || b.Heard.After(a.Heard) {
		return b
	}
	return a
}

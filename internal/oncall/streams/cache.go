package streams

import (
	"context"
	"io"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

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
	Load(ctx context.Context, key state.Key, read func(state.Checkpoint, io.Reader) error) error
	View(ctx context.Context, key state.Key, read func(state.Checkpoint, fetch) error) error
}

// fetch returns so many chunks of a checkpoint from the first.
type fetch = func(first, count int) ([][]byte, error)

// remembering returns a fetch that answers a repeat of the last request by itself.
func remembering(from fetch) fetch {
	var asked [2]int
	var chunks [][]byte
	return func(first, count int) (_ [][]byte, err error) {
		if chunks == nil || asked != [2]int{first, count} {
			asked = [2]int{first, count}
			chunks, err = from(first, count)
		}
		return chunks, err
	}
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

// count returns how many partitions are known.
func (c *cache) count(ctx context.Context) (int, error) {
	c.mu.Lock()
	known, listed := c.known, c.listed
	c.mu.Unlock()
	if known > 0 && time.Since(listed) < listEvery {
		return known, nil
	}
	keys, err := c.store.List(ctx, c.monitor.Name)
	if err != nil && known == 0 {
		return 0, err
	} else if err == nil { // a cluster's scan fails while any node is down, and the other nodes' partitions can still be read
		known = 0
	}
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

// share returns how many streams each partition may keep.
func (c *cache) share() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return mostSaved / max(c.known, 1)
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

package streams

import (
	"context"
	"errors"
	"io"
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// aggregator holds the aggregator's last checkpoint. A threshold counts the most streams that a family has ever had,
// and under some guarantees its age, which no worker knows.
type aggregator struct {
	turn       turn // guards the rest
	checkpoint state.Checkpoint
	restored   *processor.Aggregator
}

// threshold returns what a stream needs alone, and how many streams that counts. It is NaN where that is not known.
func (c *cache) threshold(ctx context.Context, s *survey, stream *saved) (logThreshold float64, family int) {
	var per []string
	if change := c.monitor.Change; change != nil {
		per = change.Per
	}
	family = catalog.CountAlike(s.blocks(), per, stream.id.Labels)
	a := &c.aggregator
	if a.turn.take(ctx) != nil {
		return math.NaN(), family
	}
	defer a.turn.end()
	key := state.Key{Monitor: c.monitor.Name, Role: string(task.Aggregator)}
	err := c.store.Load(ctx, key, c.restoreAggregator)
	if err != nil && !errors.Is(err, state.ErrNone) { // it may have been replaced meanwhile
		err = c.store.Load(ctx, key, c.restoreAggregator)
	}
	if errors.Is(err, state.ErrNone) && s.unread == nil { // the keys alone will do
		a.checkpoint = state.Checkpoint{}
		a.restored, err = c.newAggregator()
	}
	if err != nil {
		return math.NaN(), family
	}
	return a.restored.LoneThreshold(stream.key, family)
}

func (c *cache) newAggregator() (*processor.Aggregator, error) {
	return processor.NewAggregator(c.monitor.Monitor.Monitor, 1, func(processor.Decision) {})
}

func (c *cache) restoreAggregator(checkpoint state.Checkpoint, body io.Reader) error {
	a := &c.aggregator
	if a.restored != nil && a.checkpoint == checkpoint {
		return nil
	}
	if _, err := c.markOf(checkpoint); err != nil {
		return err
	}
	restored, err := c.newAggregator()
	if err != nil {
		return err
	}
	if err := restored.Restore(body); err != nil {
		return err
	}
	a.checkpoint, a.restored = checkpoint, restored
	return nil
}

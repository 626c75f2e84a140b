package board

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

const (
	healthKeeps = 2 * time.Second
	// HealthLasts is how long Kafka has to answer, and so the age beyond which a reading must not pass for the present.
	HealthLasts = 5 * time.Second
	// Dead letters are judged over one to two of these, once somebody has been looking that long.
	judgeOver = 5 * time.Minute
)

// Health is a monitor's health across the fleet, as its marks in Kafka have it.
type Health struct {
	health.Snapshot
	Tally
	Lag      int64 // input offsets past the marks, in all partitions
	Concerns []health.Concern

	Read time.Time // zero where it has never been read
	Err  error     // of the last attempt; the rest is then from the one before
}

// Tally counts the records of a monitor since its start, or its last reset.
type Tally struct {
	Records     int64
	DeadLetters map[string]int64 // by reason
}

// OtherLetters counts the dead letters that are not late records.
func (t Tally) OtherLetters() (count int64) {
	for _, n := range t.DeadLetters {
		count += n
	}
	return count - t.DeadLetters["late"]
}

// OtherReasons lists the reasons of those.
func (t Tally) OtherReasons() string {
	return strings.Join(slices.DeleteFunc(slices.Sorted(maps.Keys(t.DeadLetters)), func(reason string) bool { return reason == "late" }), ", ")
}

type healthCache struct {
	mu      sync.Mutex
	last    Health
	tried   time.Time
	reading chan struct{} // closed when the reading under way ends; nil where there is none
	earlier [2]Health     // to count new dead letters from; the older first
}

// Health returns the monitor's health. Kafka is asked only when somebody calls, and once for all
// callers. A caller whose ctx ends first gets the last reading if that is recent, and the next gets the new one.
func (b *Board) Health(ctx context.Context) Health {
	c := &b.health
	c.mu.Lock()
	if c.reading == nil && time.Since(c.tried) >= healthKeeps {
		c.reading = make(chan struct{})
		go b.refreshHealth(context.WithoutCancel(ctx)) // ends by HealthLasts
	}
	reading := c.reading
	c.mu.Unlock()
	if reading != nil {
		select {
		case <-reading:
		case <-ctx.Done():
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.last.Err == nil && time.Since(c.last.Read) > healthKeeps+HealthLasts {
		return Health{}
	}
	return c.last
}

func (b *Board) refreshHealth(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, HealthLasts)
	defer cancel()
	h, err := b.readHealth(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("no answer from Kafka in %v", HealthLasts)
	}

	c := &b.health
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.reading)
	c.reading = nil
	c.tried = time.Now()
	c.last.Err = err
	if err != nil {
		return
	}
	h.Read = time.Now()
	switch {
	case h.Read.Sub(c.earlier[1].Read) > 2*judgeOver || h.Records < c.earlier[1].Records:
		c.earlier = [2]Health{h, h}
	case h.Read.Sub(c.earlier[1].Read) > judgeOver:
		c.earlier = [2]Health{c.earlier[1], h}
	}
	h.Concerns = append(h.concernsSince(c.earlier[0].Tally), h.Snapshot.Concerns(b.Monitor.Change)...)
	c.last = h
}

// concernsSince judges the new dead letters. Where there are none it judges all, unless they are so few
// that one bad record would keep a warning on the page for ever.
func (t Tally) concernsSince(before Tally) []health.Concern {
	fresh, total := maps.Clone(t.DeadLetters), int64(0)
	for reason, n := range t.DeadLetters {
		fresh[reason], total = n-before.DeadLetters[reason], total+n
	}
	concerns, when := health.DeadLetterConcerns(t.Records-before.Records, fresh, nil), "in the last minutes, "
	if len(concerns) == 0 && 100*total >= t.Records {
		concerns, when = health.DeadLetterConcerns(t.Records, t.DeadLetters, nil), "counting from the start, "
	}
	for i := range concerns {
		concerns[i].Text = when + concerns[i].Text
	}
	return concerns
}

func (b *Board) readHealth(ctx context.Context) (h Health, err error) {
	h.WaitingFor, h.DeadLetters = -1, map[string]int64{}
	m, _, err := b.Monitor.AsStored(ctx, b.log)
	if err != nil {
		return h, err
	}
	var mu sync.Mutex
	for _, role := range m.Roles() {
		topic, err := b.log.Topic(ctx, m.Source(role))
		if errors.Is(err, kafka.ErrNoTopic) && m.Source(role) != m.Topic {
			continue // the service has yet to create it
		} else if err != nil {
			return h, err
		}
		var group errgroup.Group
		group.SetLimit(8)
		for partition := range topic.Partitions {
			group.Go(func() error {
				mark, lag, err := b.readPartition(ctx, m, role, partition)
				mu.Lock()
				defer mu.Unlock()
				for reason, n := range mark.DeadLetters {
					h.DeadLetters[reason] += n
				}
				if m.Source(role) == m.Topic {
					h.Records, h.Lag = h.Records+mark.Records, h.Lag+lag
				} else if role == task.Aggregator && partition == 0 && mark.Health != (health.Snapshot{}) {
					h.Snapshot = mark.Health
				}
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return h, err
		}
	}
	return h, nil
}

func (b *Board) readPartition(ctx context.Context, m task.Monitor, role task.Role, partition int) (mark task.Mark, lag int64, err error) {
	mark, _, err = m.ReadMark(ctx, b.log, role, partition)
	if err != nil || m.Source(role) != m.Topic {
		return mark, 0, err
	}
	first, end, err := b.log.Offsets(ctx, m.Topic, partition)
	return mark, max(0, end-max(first, mark.Offset)), err
}

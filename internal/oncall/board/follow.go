package board

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

const (
	fetchWait = time.Second
	// checkEpochEvery is how often a board with open alerts looks for a reset that no notice has told of.
	checkEpochEvery = 10 * time.Second
)

// follower is a board's place in the alerts topic.
type follower struct {
	*Board
	reader     task.Reader
	offset     int64 // -1 before the start is known
	checkEpoch time.Time
}

// Follow keeps the board in step with the monitor's alerts topic until ctx ends. It waits out every
// failure, and leaves the logging to the tasks, which meet the same ones.
func (b *Board) Follow(ctx context.Context) {
	f := &follower{Board: b, reader: b.log.NewReader(b.Monitor.Alerts(), 0), offset: -1}
	defer f.reader.Close()
	for delay := time.Duration(0); ctx.Err() == nil; {
		caughtUp, err := f.step(ctx)
		if ctx.Err() != nil {
			return
		}
		b.note(caughtUp, err)
		if err == nil {
			delay = 0
			continue
		}
		delay = min(2*delay+50*time.Millisecond, 2*time.Second)
		select {
		case <-time.After(delay):
		case <-ctx.Done():
		}
	}
}

func (b *Board) note(caughtUp bool, err error) {
	if errors.Is(err, kafka.ErrNoTopic) {
		err = nil // the service is about to create it, or says why it cannot
	} else if err != nil {
		err = fmt.Errorf("reading %s: %w", b.Monitor.Alerts(), err)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if err != nil || b.err != nil || caughtUp && !b.loaded {
		b.loaded = b.loaded || caughtUp
		b.err = err
		b.snapshot = nil
	}
	if caughtUp {
		b.noteRead()
	}
}

// Await returns once the board has been loaded for the first time, or ctx has ended.
func (b *Board) Await(ctx context.Context) {
	select {
	case <-b.read:
	case <-ctx.Done():
	}
}

func (f *follower) step(ctx context.Context) (caughtUp bool, err error) {
	wait := fetchWait
	if f.offset < 0 {
		first, _, err := f.log.Offsets(ctx, f.Monitor.Alerts(), 0)
		if err != nil {
			return false, err
		}
		f.mu.Lock()
		f.empty()
		f.mu.Unlock()
		f.offset = first
		f.checkEpoch = time.Time{}
		wait = 0
	}
	page, err := f.reader.Fetch(ctx, f.offset, wait)
	if cut, truncated := errors.AsType[*kafka.Truncation](err); truncated {
		// The board is kept: starting again would bring back the alerts whose endings are lost.
		f.Logger.Error("the alerts topic has lost records that were already read, as after an unclean leader election; going back to read those that took their place",
			"monitor", f.Monitor.Name, "topic", f.Monitor.Alerts(), "from", f.offset, "to", cut.Kept.To)
		f.offset = cut.Kept.To
		return false, nil
	}
	if errors.Is(err, kafka.ErrOutOfRange) || errors.Is(err, kafka.ErrNoTopic) {
		f.offset = -1 // tombstones may have been missed, so start again
	}
	if err != nil {
		return false, err
	}
	for r := new(kafka.Record); page.Next(r); {
		n, err := task.ParseNotice(r)
		if err == nil && (n.Decision == nil || n.Decision.Monitor == f.Monitor.Name) { // anything else is a stray, or a newer version's
			f.take(n)
		}
	}
	f.offset = max(f.offset, page.NextOffset())
	if page.Err() != nil || f.offset < page.End {
		return false, page.Err()
	}
	err = f.noticeReset(ctx)
	return err == nil, err
}

func (f *follower) noticeReset(ctx context.Context) error {
	f.mu.Lock()
	open := len(f.open)
	f.mu.Unlock()
	if open == 0 || time.Now().Before(f.checkEpoch) {
		return nil
	}
	mark, found, err := f.Monitor.ReadMark(ctx, f.log, task.Aggregator, 0)
	if err != nil || !found {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.enter(mark.Epoch, time.Now())
	f.checkEpoch = time.Now().Add(checkEpochEvery)
	return nil
}

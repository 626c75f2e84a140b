package state

import (
	"context"
	"errors"
	"fmt"
)

// View is Load for a reader that wants only some chunks of what an Editor saved, and does not own the key. Where the
// checkpoint is replaced meanwhile, it calls read again, with the new one.
//
// fetch returns so many chunks from the first. It is good until read returns, and for one goroutine.
func (s *Store) View(ctx context.Context, key Key, read func(c Checkpoint, fetch func(first, count int) ([][]byte, error)) error) (err error) {
	const attempts = 5
	for attempt := range attempts {
		err = s.view(ctx, key, read)
		// One that is deleted meanwhile looks damaged, the first time.
		if !errors.Is(err, errReplaced) && (attempt > 0 || !errors.Is(err, ErrDamaged)) {
			break
		}
	}
	return failed("read", key, err)
}

func (s *Store) view(ctx context.Context, key Key, read func(Checkpoint, func(first, count int) ([][]byte, error)) error) error {
	h, err := s.head(ctx, key)
	if err != nil {
		return err
	}
	from := chunks{ctx: ctx, store: s, key: key, head: h}
	var met error // it wins over whatever read makes of it
	err = read(h.Checkpoint, func(first, count int) ([][]byte, error) {
		if first < 0 || count < 0 || count > h.Chunks-first {
			return nil, fmt.Errorf("%d chunks from number %d were asked for, of %d", count, first, h.Chunks)
		}
		batch, err := from.fetch(first, count)
		if err != nil {
			met = err
		}
		return batch, err
	})
	if met != nil {
		return met
	}
	return err
}

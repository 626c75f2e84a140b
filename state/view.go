package state

import (
	"context"
	"errors"
	"io"
)

// View is Load for a reader that wants only parts of the body, and does not own the key. It fetches only the chunks
// that those parts lie in. Where the checkpoint is replaced meanwhile, it calls read again, with the new one.
//
// The body is good until read returns, and for one goroutine.
func (s *Store) View(ctx context.Context, key Key, read func(Checkpoint, io.ReaderAt) error) (err error) {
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

func (s *Store) view(ctx context.Context, key Key, read func(Checkpoint, io.ReaderAt) error) error {
	h, err := s.head(ctx, key)
	if err != nil {
		return err
	}
	v := &view{chunks: chunks{ctx: ctx, store: s, key: key, id: h.id}, size: h.Size}
	err = read(h.Checkpoint, v)
	if v.err != nil {
		return v.err
	}
	return err
}

// view reads a checkpoint's chunks in any order.
type view struct {
	chunks
	size      int64
	chunkSize int64 // of all but the last; 0 until the first is fetched, since it is the writer's choice

	held  [][]byte // the chunks last fetched
	first int64    // the number of the first of those
	err   error    // sticky
}

func (v *view) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 {
		return 0, errors.New("a negative offset in a checkpoint")
	}
	for n < len(p) && offset < v.size && v.err == nil {
		var data []byte
		data, v.err = v.from(offset, min(int64(len(p)-n), v.size-offset))
		copied := copy(p[n:], data)
		n += copied
		offset += int64(copied)
	}
	if v.err == nil && n < len(p) {
		return n, io.EOF
	}
	return n, v.err
}

// from returns the rest of the chunk that the offset lies in. It fetches the next ones with it, as far as they are wanted.
func (v *view) from(offset, wanted int64) (data []byte, err error) {
	if v.chunkSize == 0 {
		v.held, err = v.fetch(0, 1)
		if err != nil {
			return nil, err
		}
		v.chunkSize = int64(len(v.held[0]))
	}
	number := offset / v.chunkSize
	if number < v.first || number >= v.first+int64(len(v.held)) {
		count := (offset+wanted-1)/v.chunkSize - number + 1
		v.first = number
		v.held, err = v.fetch(int(number), int(min(count, int64(v.store.batchChunks))))
		if err != nil {
			return nil, err
		}
	}
	data = v.held[number-v.first]
	if int64(len(data)) != min(v.chunkSize, v.size-number*v.chunkSize) {
		return nil, damaged("chunk %d is not of the size that its place calls for", number)
	}
	return data[offset%v.chunkSize:], nil
}

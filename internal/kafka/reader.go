package kafka

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// fetchBytes leaves room for the rest of the response in a 1 MiB buffer. A larger batch comes
	// all the same, alone.
	fetchBytes = 1<<20 - 4<<10
	// fetchVersion is the first that names topics by id, so that the broker itself refuses to
	// serve an offset of a deleted topic from its successor.
	fetchVersion = 13
)

// Reader reads one partition as a read_committed consumer. It is for one goroutine at a time.
// It holds at most two fetches and one decompressed batch, and nothing while it waits for records.
type Reader struct {
	client    *Client
	topic     string
	partition int

	topicID [16]byte  // of the last page handed out
	page    *Page     // the last handed out
	ahead   *prefetch // nil unless there is a backlog

	read     Span // the last before that page
	verified verification
	halvings atomic.Int32 // of fetchBytes, to fit a quota
}

// prefetch is a fetch that runs while the caller works through the page before it.
type prefetch struct {
	offset int64
	cancel context.CancelFunc
	result chan fetched // gets exactly one value
}

type fetched struct {
	page        *Page
	topicID     [16]byte
	leaderEpoch int32 // as the cluster last said
	err         error
}

// NewReader returns a reader of the partition. It connects only when first used.
func (c *Client) NewReader(topic string, partition int) *Reader {
	return &Reader{client: c, topic: topic, partition: partition}
}

// Fetch returns the committed records from offset on, waiting up to wait for there to be any. The
// page may be empty, and is valid until the next Fetch or Close.
//
// If the topic has been deleted and made again since the last page, Fetch says so once, with
// ErrNoTopic, and then reads the new topic. If the log has lost what the reader has read before
// offset, the error is a *Truncation.
func (r *Reader) Fetch(ctx context.Context, offset int64, wait time.Duration) (*Page, error) {
	read := r.read.before(offset)
	if r.page != nil {
		read = r.page.LastSpan(read, offset)
	}
	return r.FetchAfter(ctx, read, offset, wait)
}

// FetchAfter is Fetch for a caller that keeps its own last span, which may be from another reader.
func (r *Reader) FetchAfter(ctx context.Context, read Span, offset int64, wait time.Duration) (*Page, error) {
	r.read = read
	r.page.release()
	r.page = nil
	f := r.takeAhead(ctx, offset)
	if f.page == nil {
		f = r.fetch(ctx, offset, wait)
	}
	if f.topicID != [16]byte{} {
		if r.topicID != [16]byte{} && r.topicID != f.topicID {
			f.page.release()
			f.err = fmt.Errorf("%w: the topic was deleted and made again", ErrNoTopic)
			r.read = Span{}
		}
		r.topicID = f.topicID
	}
	if err := r.verify(ctx, r.read, f); err != nil {
		f.page.release()
		f.err = err
	}
	if f.err != nil {
		return nil, fmt.Errorf("reading topic %q, partition %d, at offset %d: %w",
			r.topic, r.partition, offset, needs{topicOp: "Read", topic: r.topic}.explain(f.err))
	}
	r.page = f.page
	if p := f.page; p.next > offset && p.next < p.End && p.err == nil {
		r.fetchAhead(context.WithoutCancel(ctx), p.next)
	}
	return f.page, nil
}

func (r *Reader) fetchAhead(ctx context.Context, offset int64) {
	ctx, cancel := context.WithCancel(ctx)
	a := &prefetch{offset: offset, cancel: cancel, result: make(chan fetched, 1)}
	r.ahead = a
	go func() { a.result <- r.fetch(ctx, offset, 0) }()
}

// takeAhead ends the prefetch, and returns its page if that is the one wanted. A prefetch's error
// is dropped: it may be old by now, and a new fetch meets it again if it is not.
func (r *Reader) takeAhead(ctx context.Context, offset int64) fetched {
	a := r.ahead
	if a == nil {
		return fetched{}
	}
	r.ahead = nil
	defer a.cancel()
	if a.offset != offset {
		a.cancel()
		(<-a.result).page.release()
		return fetched{}
	}
	defer context.AfterFunc(ctx, a.cancel)()
	return <-a.result
}

// fetch uses only the reader's constant and atomic fields, as it also runs in the prefetch's goroutine.
func (r *Reader) fetch(ctx context.Context, offset int64, wait time.Duration) (f fetched) {
	partition := kmsg.NewFetchRequestTopicPartition()
	partition.Partition = int32(r.partition)
	partition.FetchOffset = offset
	partition.PartitionMaxBytes = fetchBytes
	req := kmsg.NewPtrFetchRequest()
	req.ReplicaID = -1
	req.IsolationLevel = readCommitted
	req.SessionEpoch = -1 // no fetch session
	req.MinBytes = 1
	req.MaxWaitMillis = int32(max(wait, 0).Milliseconds())
	req.Topics = []kmsg.FetchRequestTopic{{Topic: r.topic, Partitions: []kmsg.FetchRequestTopicPartition{partition}}}

	f.err = r.client.onLeaderUnder(ctx, fetchQuota, r.topic, r.partition, wait, func(cn *conn, l *layout) error {
		f.topicID, req.Topics[0].TopicID = l.id, l.id
		f.leaderEpoch = l.epochs[r.partition]
		req.MaxBytes = fetchBytes >> r.halvings.Load()
		version := int16(fetchVersion)
		if l.id == [16]byte{} {
			version--
		}
		res, frame, err := cn.exchange(req, version)
		if err != nil {
			return err
		}
		f.page, err = pageOf(res.(*kmsg.FetchResponse), offset)
		r.fitQuota(errors.Is(err, ErrThrottled))
		if err != nil {
			frame.release()
			return err
		}
		f.page.frame = frame
		return nil
	})
	if f.err == nil && f.page.err != nil && f.page.next == offset {
		f.page.release()
		f.page, f.err = nil, ErrCorrupt
	}
	return f
}

// fitQuota sets the size of the next fetch. A broker withholds the whole of one that would exceed the
// quota, and beside other readers a large one may never fit.
func (r *Reader) fitQuota(withheld bool) {
	const mostHalvings = 10 // to 1 KB
	if withheld {
		r.halvings.Store(min(r.halvings.Load()+2, mostHalvings))
	} else {
		r.halvings.Store(max(r.halvings.Load()-1, 0))
	}
}

func pageOf(res *kmsg.FetchResponse, offset int64) (*Page, error) {
	if res.ErrorCode != 0 {
		return nil, refused(res.ErrorCode, "")
	}
	if len(res.Topics) == 0 || len(res.Topics[0].Partitions) == 0 {
		// A broker enforces a quota with an empty answer. It says nothing of the log's end, and
		// an empty page would pass for being caught up.
		return nil, errEmptyFetch
	}
	p, err := only(res.Topics[0].Partitions)
	if err != nil {
		return nil, err
	}
	if p.ErrorCode != 0 {
		return nil, refused(p.ErrorCode, "")
	}
	if res.ThrottleMillis > 0 && len(p.RecordBatches) == 0 && p.HighWatermark < offset {
		return nil, errEmptyFetch // the same, from a broker that lists the partition all the same
	}
	page := newPage(p.RecordBatches, offset, p.AbortedTransactions)
	page.End, page.HighWatermark = p.LastStableOffset, p.HighWatermark
	return page, nil
}

// Close stops the reader's prefetch, waits for it, and gives back the reader's memory.
func (r *Reader) Close() {
	r.takeAhead(context.Background(), -1)
	r.page.release()
	r.page = nil
}

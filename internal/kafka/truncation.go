package kafka

import (
	"context"
	"errors"
	"fmt"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// A new leader may lack records that were read from the old one, and give their offsets to others.
// Each batch names the epoch of the leader that took it, and a leader knows where each epoch ends
// in its own log. So a reader can find where the two logs diverge (KIP-320).

// epochEndVersion is the first version of OffsetForLeaderEpoch that a consumer may use.
const epochEndVersion = 3

// Span says that the offsets [From, To) were read in one leader epoch. The zero Span says nothing,
// and is what a broker without epochs gives. It is stored, so its JSON names stay.
type Span struct {
	Epoch int32 `json:"epoch"`
	From  int64 `json:"from"`
	To    int64 `json:"to"`
}

func (s Span) known() bool { return s.To > 0 && s.Epoch >= 0 }

// before returns the part of the span before the offset.
func (s Span) before(offset int64) Span {
	if offset <= s.From && offset < s.To {
		return Span{}
	}
	s.To = min(s.To, offset)
	return s
}

// Truncation is the error that the log no longer holds all that was read from it.
type Truncation struct {
	Kept Span // the last of what both logs hold; reading goes on from its To
}

func (t *Truncation) Error() string {
	return fmt.Sprintf("the log has lost the records that were read from offset %d on, as after an unclean leader election", t.Kept.To)
}

// LastSpan returns the last span of a reader that had the given one, and has now read the page up to offset.
func (p *Page) LastSpan(last Span, offset int64) Span {
	for _, s := range p.Spans {
		s.From = max(s.From, p.from, last.To)
		s.To = min(s.To, offset)
		switch {
		case s.From >= s.To:
		case !s.known():
			last = Span{}
		case last.known() && s.Epoch == last.Epoch:
			last.To = s.To
		default:
			last = s
		}
	}
	return last
}

func (p *Page) addToSpans(b batch) {
	s := Span{Epoch: -1, From: b.baseOffset(), To: b.lastOffset() + 1}
	if !b.legacy() {
		s.Epoch = b.int32At(atLeaderEpoch)
	}
	if n := len(p.Spans); n > 0 && p.Spans[n-1].Epoch == s.Epoch {
		p.Spans[n-1].To = s.To
	} else {
		p.Spans = append(p.Spans, s)
	}
}

// verify returns a *Truncation where a fetch does not follow on from what was read. It asks the
// broker only if another leader may have come between.
func (r *Reader) verify(ctx context.Context, read Span, f fetched) error {
	switch {
	case !read.known():
		return nil
	case f.err != nil:
		if !errors.Is(needs{}.explain(f.err), ErrOutOfRange) {
			return nil
		}
	case len(f.page.Spans) > 0:
		if f.page.Spans[0].Epoch == read.Epoch {
			return nil
		}
	// The log may have grown again to just where the reader stands.
	case f.leaderEpoch == read.Epoch || r.verified == verification{read, f.leaderEpoch}:
		return nil
	}
	err := r.client.Verify(ctx, r.topic, r.partition, read)
	if err == nil {
		r.verified = verification{read, f.leaderEpoch}
	}
	return err
}

// verification says that a span was found in the log of a leader.
type verification struct {
	read        Span
	leaderEpoch int32
}

// Verify returns a *Truncation if the partition no longer holds what was read, and nil if it does or
// the broker cannot tell. What retention or compaction has removed is no truncation.
func (c *Client) Verify(ctx context.Context, topic string, partition int, read Span) error {
	if !read.known() {
		return nil
	}
	epoch, end, err := c.epochEnd(ctx, topic, partition, read.Epoch)
	if err != nil || end < 0 {
		return err
	}
	if epoch < read.Epoch && end > read.From {
		// The leader has no record of that epoch. Either compaction has taken them all, or an
		// earlier leader has come back with records of its own in their place.
		f := c.NewReader(topic, partition).fetch(ctx, read.From, 0)
		defer f.page.release()
		if f.err != nil && !errors.Is(needs{}.explain(f.err), ErrOutOfRange) {
			return f.err
		}
		if f.err != nil || len(f.page.Spans) > 0 && f.page.Spans[0].Epoch < read.Epoch {
			end = read.From
		}
	}
	if end >= read.To {
		return nil
	}
	// Some brokers answer 0 for an epoch whose records retention has taken.
	first, err := c.listOffset(ctx, topic, partition, earliest)
	if err != nil || first >= read.To {
		return err
	}
	// Some answer with their own epoch, and not with the last one up to the one asked for.
	return &Truncation{Span{Epoch: min(epoch, read.Epoch), From: min(read.From, end), To: end}}
}

// epochEnd returns the leader's last epoch up to the given one, and the offset at which that ends,
// which is negative where it cannot tell.
func (c *Client) epochEnd(ctx context.Context, topic string, partition int, upTo int32) (epoch int32, end int64, err error) {
	req := kmsg.NewPtrOffsetForLeaderEpochRequest()
	req.ReplicaID = -1
	req.Topics = []kmsg.OffsetForLeaderEpochRequestTopic{{Topic: topic, Partitions: []kmsg.OffsetForLeaderEpochRequestTopicPartition{
		{Partition: int32(partition), CurrentLeaderEpoch: -1, LeaderEpoch: upTo},
	}}}
	end = -1
	err = c.onLeader(ctx, topic, partition, 0, func(cn *conn, _ *layout) error {
		if cn.versions[req.Key()] < epochEndVersion {
			return nil
		}
		res, err := ask[*kmsg.OffsetForLeaderEpochResponse](cn, req, epochEndVersion)
		if err != nil {
			return err
		}
		t, err := only(res.Topics)
		if err != nil {
			return err
		}
		p, err := only(t.Partitions)
		if err != nil {
			return err
		}
		if p.ErrorCode == 0 {
			epoch, end = p.LeaderEpoch, p.EndOffset
		}
		return refused(p.ErrorCode, "")
	})
	if code := codeOf(err); code != 0 && !code.Temporary() && !isBrief(err) {
		// It would refuse again, and its records can be read all the same.
		c.warnOfEpochs.Do(func() {
			c.warn(fmt.Sprintf("cannot ask where a leader epoch ends in topic %q, so a truncated log may go unnoticed: %v", topic, err))
		})
		return 0, -1, nil
	}
	if err != nil {
		return 0, 0, fmt.Errorf("checking the leader epoch of topic %q, partition %d: %w", topic, partition, needs{}.explain(err))
	}
	return epoch, end, nil
}

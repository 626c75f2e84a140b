package kafka

import (
	"encoding/binary"
	"errors"
	"strings"
	"sync"
	"testing"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"
)

// history is a log, as the leader epoch of each offset: a digit, '-' for none, or ' ' where there is no record.
type history string

func (h history) batches(from int64) (data []byte) {
	for offset := from; offset < int64(len(h)); offset++ {
		if h[offset] == ' ' {
			continue
		}
		b := AppendBatch(nil, offset, messages("", "v"))
		if h[offset] != '-' {
			binary.BigEndian.PutUint32(b[atLeaderEpoch:], uint32(h[offset]-'0'))
		}
		data = append(data, b...)
	}
	return data
}

// epochEnd answers as Kafka does, under a leader of epoch 9.
func (h history) epochEnd(asked int32) (epoch int32, end int64) {
	epoch = asked
	for offset, e := range h {
		if e-'0' > asked {
			return epoch, int64(offset)
		} else if e >= '0' {
			epoch = e - '0'
		}
	}
	return epoch, int64(len(h))
}

// serving returns a client and a topic whose log is the history. edit may change the answers about epochs.
func serving(t *testing.T, h history, edit func(*kmsg.OffsetForLeaderEpochResponseTopicPartition), options ...kfake.Opt) (*fixture, string) {
	cluster := imitation(t, options...)
	cluster.ControlKey(int16(kmsg.Fetch), func(r kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		offset := r.(*kmsg.FetchRequest).Topics[0].Partitions[0].FetchOffset
		p := kmsg.NewFetchResponseTopicPartition()
		p.HighWatermark, p.LastStableOffset, p.RecordBatches = int64(len(h)), int64(len(h)), h.batches(offset)
		if offset > p.HighWatermark {
			p.ErrorCode = int16(kafkago.OffsetOutOfRange)
		}
		res := r.ResponseKind().(*kmsg.FetchResponse)
		res.Topics = []kmsg.FetchResponseTopic{{Partitions: []kmsg.FetchResponseTopicPartition{p}}}
		return res, nil, true
	})
	cluster.ControlKey(int16(kmsg.OffsetForLeaderEpoch), func(r kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		var p kmsg.OffsetForLeaderEpochResponseTopicPartition
		p.LeaderEpoch, p.EndOffset = h.epochEnd(r.(*kmsg.OffsetForLeaderEpochRequest).Topics[0].Partitions[0].LeaderEpoch)
		if edit != nil {
			edit(&p)
		}
		res := r.ResponseKind().(*kmsg.OffsetForLeaderEpochResponse)
		res.Topics = []kmsg.OffsetForLeaderEpochResponseTopic{{Partitions: []kmsg.OffsetForLeaderEpochResponseTopicPartition{p}}}
		return res, nil, true
	})
	f := connect(t, Options{Brokers: cluster.ListenAddrs()})
	return f, f.topic(1)
}

// divergence returns where a reader of the whole history is sent back to, or -1.
func (f *fixture) divergence(topic string, read history) int64 {
	f.t.Helper()
	r, end := f.NewReader(topic, 0), int64(len(read))
	defer r.Close()
	_, err := r.FetchAfter(f.ctx, NewRawPage(read.batches(0), 0).LastSpan(Span{}, end), end, 0)
	cut, truncated := errors.AsType[*Truncation](err)
	if !truncated {
		must(f.t, err)
		return -1
	}
	_, err = r.FetchAfter(f.ctx, cut.Kept, cut.Kept.To, 0)
	must(f.t, err)
	return cut.Kept.To
}

func TestAReaderFindsWhereTwoLogsDiverge(t *testing.T) {
	for name, c := range map[string]struct {
		read, log history
		want      int64
	}{
		"the same leader":            {"1111", "111111", -1},
		"a clean election":           {"1111", "111122", -1},
		"a late one":                 {"1111", "111112", -1},
		"nothing new since":          {"1111", "1111", -1},
		"grown past the reader":      {"1111", "112222", 2},
		"grown just to the reader":   {"1111", "1122", 2},
		"still shorter":              {"1111", "112", 2},
		"all lost":                   {"1111", "22222", 0},
		"two epochs lost":            {"1112233", "11444444", 2},
		"an earlier leader is back":  {"1122", "1111113", 2},
		"back with as many records":  {"1122", "11113", 2},
		"an epoch is compacted away": {"1122", "1   33", -1},
		"a broker without epochs":    {"----", "------", -1},
		"a broker that gains epochs": {"----", "----11", -1},
	} {
		f, topic := serving(t, c.log, nil)
		if got := f.divergence(topic, c.read); got != c.want {
			t.Errorf("%s: they diverge at %d, want %d", name, got, c.want)
		}
	}
}

func TestABrokerThatCannotTellOfEpochsIsStillRead(t *testing.T) {
	type answer = kmsg.OffsetForLeaderEpochResponseTopicPartition
	f, topic := serving(t, "112222", func(p *answer) { p.LeaderEpoch, p.EndOffset = -1, -1 })
	if got := f.divergence(topic, "1111"); got != -1 {
		t.Errorf("with no answer, they diverge at %d", got)
	}

	versions := kversion.Stable()
	versions.SetMaxKeyVersion(int16(kmsg.OffsetForLeaderEpoch), -1)
	f, topic = serving(t, "112222", nil, kfake.MaxVersions(versions))
	if got := f.divergence(topic, "1111"); got != -1 {
		t.Errorf("without the request, they diverge at %d", got)
	}

	f, topic = serving(t, "112222", func(p *answer) { p.ErrorCode = int16(kafkago.UnsupportedForMessageFormat) })
	warnings := f.warnings()
	for range 2 {
		if got := f.divergence(topic, "1111"); got != -1 {
			t.Errorf("after a refusal, they diverge at %d", got)
		}
	}
	wantWarning(t, warnings(), 1, "may go unnoticed")

	f, topic = serving(t, "112222", func(p *answer) { p.LeaderEpoch = 9 })
	if got := f.divergence(topic, "1111"); got != 2 {
		t.Errorf("where the leader names its own epoch, they diverge at %d", got)
	}
}

func TestAPassingFailureHidesNoTruncation(t *testing.T) {
	for _, code := range []kafkago.Error{kafkago.RequestTimedOut, kafkago.NetworkException} {
		var once sync.Once
		f, topic := serving(t, "112222", func(p *kmsg.OffsetForLeaderEpochResponseTopicPartition) {
			once.Do(func() { p.ErrorCode = int16(code) })
		})
		wantError(t, f.Verify(f.ctx, topic, 0, Span{Epoch: 1, To: 4}), code)
		if got := f.divergence(topic, "1111"); got != 2 {
			t.Errorf("after %v, they diverge at %d", code, got)
		}
	}
}

func TestAChangeOfLeaderIsNoTruncation(t *testing.T) {
	cluster := imitation(t, kfake.NumBrokers(2))
	f := connect(t, Options{Brokers: cluster.ListenAddrs()})
	topic := f.topic(1)
	r := f.NewReader(topic, 0)
	defer r.Close()
	var got []string
	var offset int64
	for i, value := range []string{"a", "b", "", "", "c", "", "d"} {
		if value != "" {
			must(t, f.Produce(f.ctx, messages(topic, value)))
		}
		page, err := r.Fetch(f.ctx, offset, 0)
		must(t, err)
		got, offset = append(got, values(drain(page))), page.NextOffset()
		if i == 4 {
			must(t, cluster.DeleteRecords(topic, 0, offset))
		}
		must(t, cluster.MoveTopicPartition(topic, 0, 1-cluster.LeaderFor(topic, 0)))
	}
	if strings.Join(got, "") != "abcd" || r.read.Epoch == 0 {
		t.Errorf("got %q, the last before them in %+v", got, r.read)
	}
}

func TestAnIDThatSomeBrokersLackStartsNoRebalance(t *testing.T) {
	var s sticky
	s.saw(map[string]claimedTopic{"t": {1, "a"}})
	if s.saw(map[string]claimedTopic{"t": {1, ""}}) || s.saw(map[string]claimedTopic{"t": {1, "a"}}) || !s.saw(map[string]claimedTopic{"t": {1, "b"}}) {
		t.Error("only another id is a change")
	}
}

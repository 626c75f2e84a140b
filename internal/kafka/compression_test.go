package kafka

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// imitation starts a broker whose answers a test can replace.
func imitation(t *testing.T, options ...kfake.Opt) *kfake.Cluster {
	t.Helper()
	cluster, err := kfake.NewCluster(append([]kfake.Opt{kfake.NumBrokers(1)}, options...)...)
	must(t, err)
	t.Cleanup(cluster.Close)
	return cluster
}

// warnings returns a function that gives the client's warnings so far.
func (f *fixture) warnings() func() []string {
	var mu sync.Mutex
	var texts []string
	f.OnWarning(func(text string) {
		mu.Lock()
		defer mu.Unlock()
		texts = append(texts, text)
	})
	return func() []string {
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(texts)
	}
}

// refusing returns a client of a broker that answers with the code to all but the given codecs.
func refusing(t *testing.T, compression string, code kafkago.Error, taken ...uint16) *fixture {
	cluster := imitation(t)
	cluster.ControlKey(int16(kmsg.Produce), func(r kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		topic := r.(*kmsg.ProduceRequest).Topics[0]
		if slices.Contains(taken, batch(topic.Partitions[0].Records).attributes()&codecMask) {
			return nil, nil, false
		}
		res := r.ResponseKind().(*kmsg.ProduceResponse)
		res.Topics = []kmsg.ProduceResponseTopic{{Topic: topic.Topic, Partitions: []kmsg.ProduceResponseTopicPartition{
			{Partition: topic.Partitions[0].Partition, ErrorCode: int16(code)},
		}}}
		return res, nil, true
	})
	return connect(t, Options{Brokers: cluster.ListenAddrs(), Compression: compression})
}

// compressible returns the messages numbered [from, to), spread over the partitions.
func compressible(topic string, partitions, from, to int) (list []Message) {
	for i := from; i < to; i++ {
		list = append(list, Message{Topic: topic, Partition: i % partitions, Key: fmt.Append(nil, i), Value: []byte(strings.Repeat("value ", 200))})
	}
	return list
}

func TestEachCodecIsReadByAnotherClient(t *testing.T) {
	servers := shared(t)
	for codec, name := range codecNames {
		f := connect(t, Options{Brokers: servers.brokers, Compression: name})
		topic := servers.topic(1)
		list := compressible(topic, 1, 0, 1000) // two batches, so that the compressor is used again
		must(t, f.Produce(f.ctx, list))
		for i, r := range f.consume(topic, len(list)) {
			if int(r.Attrs.CompressionType()) != codec || string(r.Key) != fmt.Sprint(i) || string(r.Value) != string(list[i].Value) {
				t.Fatalf("%s: record %d has key %s and codec %d", name, i, r.Key, r.Attrs.CompressionType())
			}
		}
	}
}

func TestARefusedCodecGivesWayInsideATransaction(t *testing.T) {
	for code, taken := range map[kafkago.Error][]uint16{
		kafkago.UnsupportedCompressionType:  {codecGzip, codecNone},
		kafkago.UnsupportedForMessageFormat: {codecNone},
		kafkago.InvalidRecord:               {codecGzip, codecNone},
	} {
		f := refusing(t, "", code, taken...)
		topic, warnings := f.topic(4), f.warnings()
		p, err := f.Fence(f.ctx, "writer")
		must(t, err)
		const each = 40
		for round := range 3 {
			must(t, p.Publish(f.ctx, compressible(topic, 4, round*each, (round+1)*each), "marks", Mark{Topic: topic}))
		}
		keys := map[string]bool{}
		records := f.consume(topic, 3*each)
		for _, r := range records {
			keys[string(r.Key)] = true
			if uint16(r.Attrs.CompressionType()) != taken[0] {
				t.Fatalf("error %d: a record has codec %d", code, r.Attrs.CompressionType())
			}
		}
		if len(records) != 3*each || len(keys) != 3*each {
			t.Errorf("error %d: %d records with %d keys", code, len(records), len(keys))
		}
		if got := warnings(); len(got) != 1 || !strings.HasSuffix(got[0], "kafka.compression: "+codecNames[taken[0]]) {
			t.Errorf("error %d: the warnings are %q", code, got)
		}
	}
}

func TestANamedCodecIsNeverReplaced(t *testing.T) {
	f := refusing(t, "snappy", kafkago.UnsupportedForMessageFormat, codecGzip, codecNone)
	topic := f.topic(1)
	wantError(t, f.Produce(f.ctx, compressible(topic, 1, 0, 10)), nil, "no snappy compression", "kafka.compression")
	if _, end, err := f.Offsets(f.ctx, topic, 0); end != 0 || err != nil {
		t.Errorf("%d records were written: %v", end, err)
	}
}

func TestARefusalOfEveryBatchIsNotBlamedOnTheCodec(t *testing.T) {
	f := refusing(t, "auto", kafkago.UnsupportedForMessageFormat)
	warnings := f.warnings()
	err := f.Produce(f.ctx, compressible(f.topic(1), 1, 0, 10))
	wantError(t, err, kafkago.UnsupportedForMessageFormat)
	if strings.Contains(err.Error(), "compression") || len(warnings()) > 0 || f.compression.current.Load() != 0 {
		t.Errorf("error %q, warnings %q", err, warnings())
	}
}

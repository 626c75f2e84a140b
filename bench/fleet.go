//go:build linux

package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/sr"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

const (
	partitions   = 4
	batchRecords = 1000
	tick         = time.Minute
	// bar is 1/α at the default patience of a day.
	bar = float64(24 * time.Hour / tick)
)

var epoch = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)

func tickOf(t time.Time) int { return int(t.Sub(epoch) / tick) }

func startOf(number int) time.Time { return epoch.Add(time.Duration(number) * tick) }

var (
	brokers  = os.Getenv("KAFKA_BROKERS")
	client   = sync.OnceValue(func() *kafka.Client { return must(kafka.NewClient(kafka.Options{Brokers: []string{brokers}})) })
	producer = &kafkago.Client{Addr: kafkago.TCP(brokers), Transport: &kafkago.Transport{MetadataTTL: 200 * time.Millisecond}}

	schemaID = sync.OnceValue(func() uint32 {
		const schema = `{"type": "record", "name": "Reading", "fields": [
			{"name": "host", "type": "string"}, {"name": "ts", "type": "long"}, {"name": "value", "type": "double"}]}`
		registry := must(sr.NewClient(sr.URLs(os.Getenv("REGISTRY_URL"))))
		return uint32(must(registry.RegisterSchema(background, "readings-value", sr.Schema{Schema: schema}, -1, -1)))
	})

	// The fleet that several parts share.
	avroFleet = sync.OnceValue(func() *fleet { return newFleet("avro", scaled(100_000), fewChanges).load(300) })
)

// fewChanges moves one stream in 500 by two deviations for good, at times spread over 200 ticks.
func fewChanges(stream, tick int) float64 {
	if n := stream / 500; stream%500 == 0 && tick >= n*37%200 {
		return float64(2 - n%2*4)
	}
	return 0
}

// fleet is a topic in which each stream has one standard normal value a tick, plus its shift.
type fleet struct {
	topic, format  string
	streams, ticks int
	shift          func(stream, tick int) float64
	parts          [partitions]share
}

// share is the streams of one partition.
type share struct {
	streams  []int32
	random   *rand.Rand
	messages []kafka.Message
	scratch  []byte
}

func newFleet(format string, streams int, shift func(stream, tick int) float64) *fleet {
	f := &fleet{topic: unique(format), format: format, streams: streams, shift: shift}
	for stream := range streams {
		s := &f.parts[kafka.PartitionOf(appendName(nil, stream), partitions)]
		s.streams = append(s.streams, int32(stream))
	}
	for p := range f.parts {
		f.parts[p].random = rand.New(rand.NewPCG(1, uint64(p)))
	}
	check(client().EnsureTopic(background, kafka.TopicSpec{Name: f.topic, Partitions: partitions}))
	return f
}

func unique(prefix string) string { return fmt.Sprintf("%s-%08x", prefix, rand.Uint32()) }

func (f *fleet) records() int { return f.streams * f.ticks }

// decidable returns the last tick that the records close, with the default grace of one tick.
func (f *fleet) decidable() int { return f.ticks - 3 }

// load appends ticks, and waits for the disk so that writing them back disturbs no measurement.
func (f *fleet) load(ticks int) *fleet {
	f.append(ticks, func(int, float64) {})
	syscall.Sync()
	return f
}

// append writes more ticks. Each partition calls pace before it sends a batch, with the batch's
// tick and the part of that tick that came before it.
func (f *fleet) append(ticks int, pace func(tick int, through float64)) {
	var writers sync.WaitGroup
	for p := range f.parts {
		writers.Go(func() {
			s := &f.parts[p]
			var batch []byte
			for t := f.ticks; t < f.ticks+ticks; t++ {
				s.random.Shuffle(len(s.streams), func(i, j int) { s.streams[i], s.streams[j] = s.streams[j], s.streams[i] })
				for first := 0; first < len(s.streams); first += batchRecords {
					batch = kafka.AppendBatch(append(batch[:0], 0, 0, 0, 0), 0, f.messages(s, t, first))
					binary.BigEndian.PutUint32(batch, uint32(len(batch)-4))
					pace(t, float64(first)/float64(len(s.streams)))
					f.send(p, batch)
				}
			}
		})
	}
	writers.Wait()
	f.ticks += ticks
}

// messages returns one batch of a tick's records, whose times are spread over the tick.
func (f *fleet) messages(s *share, t, first int) []kafka.Message {
	s.messages, s.scratch = s.messages[:0], slices.Grow(s.scratch[:0], 128*batchRecords)
	start := startOf(t).UnixMilli()
	for i := first; i < min(first+batchRecords, len(s.streams)); i++ {
		stream, millis := int(s.streams[i]), start+int64(i)*tick.Milliseconds()/int64(len(s.streams))
		key := appendName(s.scratch, stream)
		value := f.appendValue(key[len(key):], key, millis, s.random.NormFloat64()+f.shift(stream, t))
		s.scratch = value[len(value):]
		s.messages = append(s.messages, kafka.Message{Key: key, Value: value, Time: time.UnixMilli(millis)})
	}
	return s.messages
}

// appendName appends a name of 12 bytes, such as host-1000042.
func appendName(b []byte, stream int) []byte {
	return strconv.AppendInt(append(b, "host-"...), int64(1_000_000+stream), 10)
}

func (f *fleet) appendValue(b, name []byte, millis int64, x float64) []byte {
	if f.format == "json" {
		b = append(append(append(b, `{"host":"`...), name...), `","ts":`...)
		b = append(strconv.AppendInt(b, millis, 10), `,"value":`...)
		return append(strconv.AppendFloat(b, x, 'g', -1, 64), '}')
	}
	b = binary.BigEndian.AppendUint32(append(b, 0), schemaID())
	b = append(binary.AppendVarint(b, int64(len(name))), name...)
	return binary.LittleEndian.AppendUint64(binary.AppendVarint(b, millis), math.Float64bits(x))
}

// send writes a batch that follows its length. A new topic takes a moment to be known and to have a leader.
func (f *fleet) send(partition int, batch []byte) {
	for attempt := 0; ; attempt++ {
		answer, err := producer.RawProduce(background, &kafkago.RawProduceRequest{
			Topic: f.topic, Partition: partition, RequiredAcks: kafkago.RequireAll,
			RawRecords: protocol.RawRecordSet{Reader: bytes.NewReader(batch)},
		})
		if err == nil {
			err = answer.Error
		}
		if err == nil || f.ticks > 0 || attempt == 100 {
			check(err)
			return
		}
		time.Sleep(100 * time.Millisecond)
	}
}

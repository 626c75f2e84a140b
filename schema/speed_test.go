package schema

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/linkedin/goavro/v2"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// A load is 1,024 records of one shape, with values of full precision.
type load struct {
	name    string
	decoder *Decoder
	records []Record
}

func loads(t testing.TB) []load {
	t.Helper()
	m := newMockRegistry(t)
	m.add(1, metric)
	all := []load{
		{name: "avro", decoder: newDecoder(t, metricInput, m.Registry)},
		{name: "json", decoder: newDecoder(t, metricInput, nil)},
		{name: "json-rfc3339-keyed", decoder: newDecoder(t, Input{Time: "ts"}, nil)},
		{name: "telegraf", decoder: newDecoder(t, Input{Stream: list("name tags.host"), Time: "timestamp", Values: list("fields.*")}, nil)},
		{name: "json-two-labels", decoder: newDecoder(t, Input{Stream: list("host disk"), Time: "ts"}, nil)},
		{name: "json-slash-in-a-label", decoder: newDecoder(t, Input{Stream: list("host disk"), Time: "ts"}, nil)},
	}
	codec, _ := goavro.NewCodec(metric)
	random := rand.New(rand.NewPCG(1, 2))
	for range 1024 {
		host, x := fmt.Sprintf("host-%06d", random.IntN(1e6)), random.NormFloat64()
		body, err := codec.BinaryFromNative(nil, map[string]any{"host": host, "ts": int64(1767225600000), "value": x})
		if err != nil {
			t.Fatal(err)
		}
		for i, value := range [][]byte{
			framed(1, body),
			fmt.Appendf(nil, `{"host":%q,"ts":1767225600000,"value":%v}`, host, x),
			fmt.Appendf(nil, `{"ts":"2026-01-01T00:00:00.123Z","value":%v}`, x),
			fmt.Appendf(nil, `{"fields":{"user":%v,"system":%v,"idle":%v},"name":"cpu","tags":{"dc":"eu","host":%q},"timestamp":1767225600}`, x, x/2, x*9, host),
			fmt.Appendf(nil, `{"host":%q,"disk":"sda1","ts":1767225600000,"value":%v}`, host, x),
			fmt.Appendf(nil, `{"host":%q,"disk":"/var","ts":1767225600000,"value":%v}`, host, x),
		} {
			all[i].records = append(all[i].records, Record{Key: []byte(host), Value: value})
		}
	}
	return all
}

func TestDecodingAllocatesNothing(t *testing.T) {
	for _, l := range loads(t) {
		var batch processor.Batch
		if n := testing.AllocsPerRun(3, func() {
			batch.Truncate(0)
			for i := range l.records {
				if err := l.decoder.Decode(t.Context(), &l.records[i], &batch); err != nil {
					t.Fatal(err)
				}
			}
		}); n != 0 {
			t.Errorf("%s: %v allocations in %d records", l.name, n, len(l.records))
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	for _, l := range loads(b) {
		b.Run(l.name, func(b *testing.B) {
			var batch processor.Batch
			ctx := b.Context()
			b.ReportAllocs()
			for i := 0; b.Loop(); i = (i + 1) & 1023 {
				if i == 0 {
					batch.Truncate(0)
				}
				if err := l.decoder.Decode(ctx, &l.records[i], &batch); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkUsualDecode reads the first two loads as most Go consumers would.
func BenchmarkUsualDecode(b *testing.B) {
	all := loads(b)
	b.Run("goavro", func(b *testing.B) {
		codec, _ := goavro.NewCodec(metric)
		for i := 0; b.Loop(); i = (i + 1) & 1023 {
			if _, _, err := codec.NativeFromBinary(all[0].records[i].Value[frameSize:]); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("encoding-json", func(b *testing.B) {
		var into struct {
			Host  string  `json:"host"`
			TS    int64   `json:"ts"`
			Value float64 `json:"value"`
		}
		for i := 0; b.Loop(); i = (i + 1) & 1023 {
			if err := json.Unmarshal(all[1].records[i].Value, &into); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	var buffer []byte
	b.Run("json", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			buffer = AppendJSON(buffer[:0], &alert)
		}
	})
	b.Run("avro", func(b *testing.B) {
		encoder, _ := NewAvroEncoder(b.Context(), nil, "")
		b.ReportAllocs()
		for b.Loop() {
			buffer, _ = encoder.Append(buffer[:0], &alert)
		}
	})
}

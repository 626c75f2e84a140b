// Command reader is the usual Go consumer: kafka-go's Reader, goavro or encoding/json, and a map.
// It commits its offsets, and saves no state. bench/rivals.go has the protocol.
package main

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/linkedin/goavro/v2"
	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/sr"
)

type reading struct {
	Host  string  `json:"host"`
	TS    int64   `json:"ts"`
	Value float64 `json:"value"`
}

type state struct {
	up, down float64
	raised   bool
}

func main() {
	topic, decode := os.Args[1], map[string]func([]byte) reading{"avro": readAvro, "json": readJSON}[os.Args[2]]
	read, quota := make([]int, must(strconv.Atoi(os.Args[3]))), must(strconv.Atoi(os.Args[4]))
	threshold := must(strconv.ParseFloat(os.Args[5], 64))

	// The defaults would commit after each record, and queue only a hundred.
	reader := kafka.NewReader(kafka.ReaderConfig{
		Brokers: []string{os.Getenv("KAFKA_BROKERS")}, Topic: topic, GroupID: fmt.Sprint("reader-", os.Getpid()),
		CommitInterval: time.Second, QueueCapacity: 10_000, MaxBytes: 10e6, MaxWait: 500 * time.Millisecond,
	})
	defer reader.Close()

	states := map[string]*state{}
	for n := 1; n <= quota; n++ {
		m := must(reader.FetchMessage(context.Background()))
		r := decode(m.Value)
		s := states[r.Host]
		if s == nil {
			s = &state{}
			states[r.Host] = s
		}
		s.up = min(math.Exp(r.Value-0.5)*(s.up+1), 1.44e12)
		s.down = min(math.Exp(-r.Value-0.5)*(s.down+1), 1.44e12)
		if evidence := (s.up + s.down) / 2; evidence >= threshold && !s.raised {
			s.raised = true
			fmt.Println("alert", r.Host, r.TS, math.Log(evidence))
		}
		// ReadMessage would send each record's commit through a channel.
		read[m.Partition]++
		if read[m.Partition]%10_000 == 0 || n == quota {
			must(0, reader.CommitMessages(context.Background(), m))
			fmt.Println("read", strings.Trim(fmt.Sprint(read), "[]"))
		}
	}
}

var codecs = map[uint32]*goavro.Codec{}

func readAvro(data []byte) reading {
	id := binary.BigEndian.Uint32(data[1:])
	codec := codecs[id]
	if codec == nil {
		registry := must(sr.NewClient(sr.URLs(os.Getenv("REGISTRY_URL"))))
		codec = must(goavro.NewCodec(must(registry.SchemaByID(context.Background(), int(id))).Schema))
		codecs[id] = codec
	}
	native, _, err := codec.NativeFromBinary(data[5:])
	fields := must(native, err).(map[string]any)
	return reading{fields["host"].(string), fields["ts"].(int64), fields["value"].(float64)}
}

func readJSON(data []byte) (r reading) {
	must(0, json.Unmarshal(data, &r))
	return r
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

package schema_test

import (
	"context"
	"fmt"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

func Example() {
	decoder, err := schema.NewDecoder(schema.Input{
		Stream: []string{"name", "tags.host"},
		Time:   "timestamp",
		Values: []string{"fields.*"},
	}, nil)
	if err != nil {
		panic(err)
	}
	var batch processor.Batch
	for _, record := range []string{
		`{"name":"cpu","tags":{"host":"web-1"},"fields":{"user":12.5,"idle":80},"timestamp":1767225600}`,
		`{"name":"cpu","tags":{"hostname":"web-2"},"fields":{"user":3},"timestamp":1767225600}`,
	} {
		if err := decoder.Decode(context.Background(), &schema.Record{Value: []byte(record)}, &batch); err != nil {
			fmt.Println(err)
		}
	}
	for i := range batch.Len() {
		o := batch.At(i)
		fmt.Println(string(o.Stream), time.Unix(0, o.Time).UTC().Format(time.RFC3339), o.Value)
	}
	// Output:
	// missing_field: field "tags.host" is not in the record; it has name, tags.hostname, fields.user, timestamp
	// cpu/web-1/fields.user 2026-01-01T00:00:00Z 12.5
	// cpu/web-1/fields.idle 2026-01-01T00:00:00Z 80
}

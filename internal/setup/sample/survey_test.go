package sample

import (
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/schema"
)

func TestStreamsOfOneNameAreCountedByTheirLabels(t *testing.T) {
	record := func(value string) Record { return Record{Record: schema.Record{Value: []byte(value), Time: 1e18}} }
	s := Of("t",
		[]Record{record(`{"host":"a/b","disk":"c","value":1}`), record(`{"host":"a","disk":"d","value":1}`)},
		[]Record{record(`{"host":"a","disk":"b/c","value":1}`)},
	)
	v, err := s.Survey(t.Context(), schema.Input{Stream: []string{"host", "disk"}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if families, largest := v.Families([]string{"host"}); v.Streams != 3 || v.Split != 0 || families != 2 || largest != 2 {
		t.Errorf("%d streams, %d of them split, in %d families of up to %d", v.Streams, v.Split, families, largest)
	}
}

package schema

import (
	"errors"
	"math"
	"testing"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// FuzzDecode holds Decode to its promises, for any record under each of the tests' Inputs.
func FuzzDecode(f *testing.F) {
	inputs := []Input{batchInput, {Schema: metric, Stream: list("host"), Time: "ts"}}
	f.Add(uint8(0), []byte(nil), encode(f, batchSchema, batchValue))
	f.Add(uint8(1), []byte(nil), framed(1, metricBody(f)))
	inputs = append(inputs, Input{Time: "after.us", Values: list("after.*")}, Input{Schema: readingProto, Stream: list("tags.a?"), Values: list("* at")})
	f.Add(uint8(2), []byte(nil), change(wholeRow).Value)
	f.Add(uint8(3), []byte(nil), marshal(f, readingProto, "Reading", `tags {key: "a" value: "b"} at {seconds: 1} wait {nanos: 1} users {value: 2}`))
	for _, c := range jsonCases {
		for _, s := range c.samples {
			f.Add(uint8(len(inputs)), s.asRecord().Key, s.asRecord().Value)
		}
		inputs = append(inputs, c.in)
	}
	var used []*Decoder
	for _, in := range inputs {
		used = append(used, newDecoder(f, in, nil))
	}
	f.Fuzz(func(t *testing.T, which uint8, key, value []byte) {
		i, r := int(which)%len(inputs), Record{Key: key, Value: value, Time: written}
		var batch processor.Batch
		err := used[i].Decode(t.Context(), &r, &batch)
		wrong, ok := errors.AsType[*Unreadable](err)
		_, series := Recognize(value) // whose lines and samples stand alone
		if err != nil && (!ok || (batch.Len() > 0 && !series && (wrong.Reason == reasonGarbled || wrong.Reason == reasonTooLarge))) {
			t.Fatalf("%d observations and %v", batch.Len(), err)
		}
		for k := range batch.Len() {
			if o := batch.At(k); len(o.Stream) == 0 || len(o.Stream) > maxName || !utf8.Valid(o.Stream) || math.IsNaN(o.Value-o.Value+o.Paired-o.Paired) {
				t.Fatalf("got %+v", o)
			}
		}
		if ok {
			used[i].Losses(&r, wrong, func(Loss) {})
		}
		_, _, _ = used[i].Fields(t.Context(), &r)
		got, gotErr := outcome(t, used[i], r)
		want, wantErr := outcome(t, newDecoder(t, inputs[i], nil), r)
		if got != want || (gotErr != nil && gotErr.Error() != wantErr.Error()) {
			t.Fatalf("a used decoder gives %s (%v), a new one %s (%v)", got, gotErr, want, wantErr)
		}
	})
}

package schema

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestAnInputNamesItsLabels(t *testing.T) {
	for _, c := range []struct {
		in   Input
		want string
	}{
		{Input{}, "key"},
		{Input{Values: list("*")}, "key metric"},
		{Input{Stream: list("name tags.cpu?"), Values: list("a")}, "name tags.cpu"},
		{Input{Stream: list("host"), Values: list("a b")}, "host metric"},
		{Input{Stream: list("host"), Values: list("a b"), Paired: true}, "host"},
		{Input{Stream: list("metric"), Values: list("a b")}, "metric value"},
		{Input{Stream: list("value_ metric? value"), Values: list("a b")}, "value_ metric value value__"},
	} {
		if got := c.in.Labels(); !slices.Equal(got, list(c.want)) {
			t.Errorf("%+v has %q, want %s", c.in, got, c.want)
		}
	}
}

func TestAStreamHasItsLabelsAndPairsOnlyWhereItsNameWouldMislead(t *testing.T) {
	two := Input{Stream: list("a b?")}
	wide := Input{Values: list("*")}
	for _, c := range []struct {
		in Input
		sample
	}{
		{two, sample{`{"a":"x","b":7,"value":1}`, "x/7 map[a:x b:7]"}},
		{two, sample{`{"a":"x","value":1}`, "x/ map[a:x]"}},
		{two, sample{`{"a":"x/y","b":"z","value":1}`, "x/y/z map[a:x/y b:z] in pairs"}},
		{two, sample{`{"a":"x","b":"y/z","value":1}`, "x/y/z map[a:x b:y/z] in pairs"}},
		{two, sample{`{"a":"/","value":1}`, "// map[a:/] in pairs"}},
		{two, sample{`[{"a":"x/y","b":7,"value":1},{"a":"x","b":"y","value":1}]`, "x/y/7 map[a:x/y b:7] in pairs; x/y map[a:x b:y]"}},
		{Input{Stream: list("a")}, sample{`{"a":"x/y","value":1}`, "x/y map[a:x/y]"}},
		{Input{Stream: list("a"), Values: list("*")}, sample{`{"a":"x","kB/s":1,"n":2}`, "x/kB/s map[a:x metric:kB/s] in pairs; x/n map[a:x metric:n]"}},
		{Input{Stream: list("a b"), Values: list("u v"), Paired: true}, sample{`{"a":"x/y","b":"z","u":1,"v":2}`, "x/y/z map[a:x/y b:z] in pairs"}},
		{Input{}, sample{`x/y | 1`, "x/y map[key:x/y]"}},
		{Input{}, sample{`1`, "value map[key:value]"}},
		{wide, sample{`x | {"n":1}`, "x/n map[key:x metric:n]"}},
		{wide, sample{`{"p":"x","q":"y"} | {"n":1}`, "x/y/n map[key:x/y metric:n] in pairs"}},
		{wide, sample{`{"kB/s":1,"n":2}`, "kB/s map[metric:kB/s] in pairs; n map[metric:n]"}},
	} {
		var batch processor.Batch
		r := c.asRecord()
		r.Time = written
		if err := newDecoder(t, c.in, nil).Decode(t.Context(), &r, &batch); err != nil {
			t.Fatal(err)
		}
		var streams []string
		for i := range batch.Len() {
			o := batch.At(i)
			text := fmt.Sprintf("%s %v", o.Stream, label.Names(c.in.Labels()).Of(string(label.AppendKey(nil, o.Stream, o.Labels))))
			if o.Labels != nil {
				text += " in pairs"
			}
			streams = append(streams, text)
		}
		if got := strings.Join(streams, "; "); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.record, got, c.want)
		}
	}
}

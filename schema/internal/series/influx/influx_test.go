package influx

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/seriestest"
)

// oracle returns what InfluxData's parser makes of a text, and whether that is sound and in nanoseconds.
func oracle(text []byte) (lines []string, sound bool) {
	d := lineprotocol.NewDecoderWithBytes(text)
	for d.Next() {
		name, err := d.Measurement()
		if err != nil {
			return nil, false
		}
		prefix := string(name) + "."
		var tags []series.Label
		var samples []series.Sample
		for {
			key, value, err := d.NextTag()
			if err != nil {
				return nil, false
			}
			if key == nil {
				break
			}
			tags = append(tags, series.Label{Name: []byte(string(key)), Value: []byte(string(value))})
		}
		for {
			key, value, err := d.NextField()
			if err != nil {
				return nil, false
			}
			if key == nil {
				break
			}
			if x, ok := asNumber(value); ok {
				samples = append(samples, series.Sample{Metric: []byte(prefix + string(key)), Labels: tags, Kind: series.Untyped, Value: x})
			}
		}
		at, err := d.Time(lineprotocol.Nanosecond, time.Unix(0, 0))
		if err != nil || at.UnixNano() != 0 && at.UnixNano() < 1e17 {
			return nil, false
		}
		for _, s := range samples {
			s.Time = at.UnixNano()
			lines = append(lines, seriestest.Line(&s))
		}
	}
	return lines, true
}

func asNumber(v lineprotocol.Value) (float64, bool) {
	switch x := v.Interface().(type) {
	case float64:
		return x, true
	case int64:
		return float64(x), true
	case uint64:
		return float64(x), true
	case bool:
		return map[bool]float64{true: 1}[x], true
	}
	return 0, false
}

func generate(t testing.TB, random *rand.Rand) []byte {
	word := func(start string) string {
		parts := []string{"x", "é", " ", ",", "=", ".", "/", `\x`}
		for range random.IntN(4) {
			start += parts[random.IntN(len(parts))]
		}
		return start
	}
	var e lineprotocol.Encoder
	for range 1 + random.IntN(4) {
		e.StartLine(word("m"))
		for _, tag := range []string{"a", "b", "c"}[random.IntN(4):] {
			e.AddTag(word(tag), word("v"))
		}
		for range 1 + random.IntN(4) {
			values := []any{random.NormFloat64(), 1e300, -random.Int64(), random.Uint64(), true, false, word("\"\n\\")}
			e.AddField(word("f"), lineprotocol.MustNewValue(values[random.IntN(len(values))]))
		}
		e.EndLine([]time.Time{{}, time.Unix(1767225600, random.Int64N(1e9))}[random.IntN(2)])
	}
	if e.Err() != nil {
		t.Fatal(e.Err())
	}
	return e.Bytes()
}

func TestItReadsWhatInfluxDatasParserDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		text := generate(t, random)
		want, sound := oracle(text)
		if !sound {
			t.Fatalf("the oracle refuses %q", text)
		}
		seriestest.Expect(t, Format{}, text, want...)
	}
}

func TestATimesSizeGivesItsUnit(t *testing.T) {
	for _, epoch := range []string{"1767225600", "1767225600000", "1767225600000000", "1767225600000000000"} {
		seriestest.Expect(t, Format{}, "m v=1 "+epoch, "m.v{} untyped 1 @1767225600000000000")
	}
}

func TestCommentsBlankLinesAndStringsAreSkipped(t *testing.T) {
	seriestest.Expect(t, Format{}, "# a\r\n\r\n  m,h=a s=\"two\nlines v=9\",up=t\r\nm s=\"\"\nm v=2", "m.up{h=a} untyped 1", "m.v{} untyped 2")
	seriestest.Expect(t, Format{}, " \r\n", "blank")
}

var badLines = map[string]string{
	"m":                          "!garbled",
	"m,h=a":                      "!garbled",
	"m,h v=1":                    "!garbled",
	",h=a v=1":                   "!garbled",
	"m v=1,":                     "!garbled",
	"m v=1 2 3":                  "!garbled",
	`m v=1,s="cut`:               "!garbled",
	`m s="cut\`:                  "!garbled",
	"m v=1,w=n/a":                "!not_a_number",
	"m v=":                       "!not_a_number",
	"m v=1 soon":                 "!bad_time",
	"m v=1 99999999999999999999": "!bad_time",
}

func TestABadLineLosesNoOther(t *testing.T) {
	for line, want := range badLines {
		text := line + "\na v=1\nb s=\"x\",v=2\n" + line
		if !(Format{}).Recognizes([]byte(text)) {
			t.Errorf("%q is not recognized", text)
		}
		seriestest.Expect(t, Format{}, text, want, "a.v{} untyped 1", "b.v{} untyped 2", want)
	}
}

func FuzzRead(f *testing.F) {
	seeds := []string{string(generate(f, rand.New(rand.NewPCG(1, 2))))}
	for line := range badLines {
		seeds = append(seeds, line)
	}
	seriestest.Fuzz(f, Format{}, seeds...)
}

func FuzzAgainstInfluxData(f *testing.F) {
	f.Add(generate(f, rand.New(rand.NewPCG(1, 2))))
	f.Fuzz(func(t *testing.T, text []byte) {
		if want, sound := oracle(text); sound && len(want) > 0 && text[0] != 0xef {
			seriestest.Expect(t, Format{}, text, want...)
		}
	})
}

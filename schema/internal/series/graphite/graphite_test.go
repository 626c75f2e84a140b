package graphite

import (
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/seriestest"
)

var lines = map[string]string{
	"a.b 1.5 1767225600":              "a.b{} untyped 1.5 @1767225600000000000",
	"a.b\t-2e3   1767225600.25 ":      "a.b{} untyped -2000 @1767225600250000000",
	"a.b 1 -1":                        "a.b{} untyped 1",
	"a.b 1 N":                         "a.b{} untyped 1",
	"a.b 1":                           "a.b{} untyped 1",
	"a.b nan 5":                       "a.b{} untyped NaN @5000000000",
	"load;host=a;q=x=y 1":             "load{host=a,q=x=y} untyped 1",
	"h.interface-lo.if_octets.rx 12":  "h.interface-lo.if_octets.rx{} presumed 12",
	"h.interface-lo.if_octets.rx 1.5": "h.interface-lo.if_octets.rx{} gauge 1.5",
	"a.b":                             "!garbled",
	"a b 1 2":                         "!garbled",
	"a.b;host 1":                      "!garbled",
	"a.b n/a 5":                       "!not_a_number",
	"a.b 1 soon":                      "!bad_time",
}

func TestEachLineStandsAlone(t *testing.T) {
	for line, want := range lines {
		text := line + "\r\n\r\nx.y 7\n" + line
		if !(Format{}).Recognizes([]byte(text)) {
			t.Errorf("%q is not recognized", text)
		}
		seriestest.Expect(t, Format{}, text, want, "x.y{} untyped 7", want)
	}
	seriestest.Expect(t, Format{}, "\r\n", "blank")
}

func FuzzRead(f *testing.F) {
	var seeds []string
	for line := range lines {
		seeds = append(seeds, line)
	}
	seriestest.Fuzz(f, Format{}, seeds...)
}

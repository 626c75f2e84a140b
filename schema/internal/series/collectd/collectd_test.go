package collectd

import (
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/seriestest"
)

const (
	memory = `{"values":[5],"dstypes":["gauge"],"dsnames":["value"],"time":1767225600.125,"interval":10.000,"host":"a",` +
		`"plugin":"memory","plugin_instance":"","type":"memory","type_instance":"used","meta":{"x":true}}`
	memoryLine = "memory.memory{host=a,type_instance=used} gauge 5 @1767225600125000000"
	octets     = `{"dsnames":["rx","tx","lost"],"dstypes":["derive","counter","derive"],"host":"a","plugin":"interface",` +
		`"plugin_instance":"lo","type":"if_octets","values":[700,7.5,null]}`
	notification = `{"labels":{"alertname":"collectd_load","instance":"a"},"annotations":{"summary":"High"},"startsAt":"2026-01-01T00:00:00Z"}`
)

func TestAWholeNumberMayBeATotalAndAFractionIsARate(t *testing.T) {
	seriestest.Expect(t, Format{}, "["+octets+","+memory+"]",
		"interface.if_octets.rx{host=a,plugin_instance=lo} presumed 700",
		"interface.if_octets.tx{host=a,plugin_instance=lo} gauge 7.5",
		"interface.if_octets.lost{host=a,plugin_instance=lo} gauge NaN",
		memoryLine)
}

func TestAListThatGivesNothingLosesNoOther(t *testing.T) {
	const names = `"dstypes":["gauge"],"dsnames":["value"],"plugin":"p","type":"t"}`
	for list, want := range map[string]string{
		notification:                           "missing",
		`{"host":"a"}`:                         "!missing_field",
		`{"values":[1,2],` + names:             "!garbled",
		`{"values":["x"],` + names:             "!not_a_number",
		`{"values":[1],"time":"soon",` + names: "!bad_time",
	} {
		seriestest.Expect(t, Format{}, "["+memory+","+list+","+memory+"]", memoryLine, want, memoryLine)
	}
	seriestest.Expect(t, Format{}, "["+memory+",", "garbled: it is cut off")
}

func TestRecognizes(t *testing.T) {
	for body, want := range map[string]bool{
		"[" + memory + "]":                               true,
		" [\n" + octets + "]":                            true,
		"[" + memory[:60]:                                true,
		"[" + notification + "]":                         true,
		`[{"values":[1],"dstypes":["gauge"],"value":1}]`: false,
		`[{"values":[1],"note":"dstypes"}]`:              false,
		`["dstypes"]`:                                    false,
	} {
		if got := (Format{}).Recognizes([]byte(body)); got != want {
			t.Errorf("%s: %v", body, got)
		}
	}
}

func FuzzRead(f *testing.F) { seriestest.Fuzz(f, Format{}, "["+octets+","+memory+"]", notification) }

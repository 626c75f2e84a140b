package schema

import (
	"fmt"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestTheShortCutForOneValueChangesNothing(t *testing.T) {
	member := func(name string, values ...string) []string {
		members := []string{`"other":0`}
		for _, value := range values {
			members = append(members, fmt.Sprintf("%q:%s", name, value))
		}
		return members
	}
	records := []string{`1.5`, `null`, `[]`, `[{"host":"a","ts":1,"value":2}]`}
	for _, host := range member("host", `"a"`, `"a/b"`, `""`, `7`, `null`, `{}`, `"web-00001"`, "\"\xff\"", "\"web-0000\xff\"", `"`+strings.Repeat("n", maxName+1)+`"`) {
		for _, ts := range member("ts", `1700000000`, `"2026-01-31T09:30:00Z"`, `"soon"`, `null`) {
			for _, value := range member("value", `1.5`, `"2"`, `true`, `null`, `NaN`, `1e999`, `"x"`, `[1]`) {
				records = append(records, "{"+host+","+ts+","+value+"}")
			}
		}
	}
	for _, in := range []Input{{}, {Stream: []string{"host"}, Time: "ts"}, {Stream: []string{"host", "zone?"}}} {
		decode := func(single bool, key, record string) string {
			d, err := NewDecoder(in, nil)
			if err != nil || !d.single {
				t.Fatalf("%+v takes no short cut: %v", in, err)
			}
			d.single = single
			var out processor.Batch
			err = d.Decode(t.Context(), &Record{Key: []byte(key), Value: []byte(record), Offset: 3, Time: 5}, &out)
			return fmt.Sprint(out, err, d.Skipped(), d.Unseen())
		}
		for _, record := range records {
			for _, key := range []string{"", "k"} {
				if fast, plain := decode(true, key, record), decode(false, key, record); fast != plain {
					t.Fatalf("%+v, %.80s: got %.200s, want %.200s", in, record, fast, plain)
				}
			}
		}
	}
}

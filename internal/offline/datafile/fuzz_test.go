package datafile

import (
	"math"
	"os"
	"path/filepath"
	"testing"
)

// FuzzOpen checks that any file gives an error, or finite values of named streams in time order.
func FuzzOpen(f *testing.F) {
	for _, seed := range []string{
		"time,host,cpu\n2024-01-02T00:00:00Z,a,1.5\n2024-01-01T00:00:00Z,\"b\"\"\n\",NaN\n",
		"sep=;\nTitle\nDate;Time;v\n;;kW\n13.1.24;1:30 pm;(1.234,5 €)\n",
		"\xff\xfe1\x00\t\x002\x00\r\x00\n\x00",
		"# t v\n45292 1e3\n20240101 7-\n",
		`{"ts":1700000000,"tags":{"host":"a"},"v":"1"}` + "\n{\n",
		`[{"time":"2 Jan 2024","points":[{"v":true}]},null]`,
		gzipped("date,v\n2024-01,1\n"),
		avroFile(f, "null"),
		answerOf(loadResult), influx, otlpJSON(0), withFourBytes(otlpProto(0)), remoteWrite(0, 1),
		"time,v\n2026-01-01,9 ms\n2026-01-02,1.2 s\n2026-01-03,1K x\n1x,2\n",
	} {
		f.Add([]byte(seed))
	}
	path := filepath.Join(f.TempDir(), "data")
	f.Fuzz(func(t *testing.T, file []byte) {
		if err := os.WriteFile(path, file, 0o600); err != nil {
			t.Fatal(err)
		}
		d, err := open(t.Context(), []string{path}, Options{}, 64)
		if err != nil {
			return
		}
		defer d.Close()
		previous := int64(math.MinInt64)
		for _, o := range drain(t, d) {
			if o.Time < previous || o.Value-o.Value != 0 || len(o.Stream) == 0 || o.Origin.Offset < 1 {
				t.Fatalf("after time %d came %+v", previous, o)
			}
			previous = o.Time
		}
		if d.Tick() < 0 || d.Streams() < 1 {
			t.Fatalf("%d streams every %v", d.Streams(), d.Tick())
		}
	})
}

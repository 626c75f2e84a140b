package datafile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// result is all that a caller can see of some files.
type result struct {
	rows    []string // "name time value", in order
	lines   []int64
	skipped []string // "line: reason"
	chosen  string
	tick    time.Duration
	streams int
}

// write saves files given as name, content, name, content...
func write(t testing.TB, files ...string) (paths []string) {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		path := filepath.Join(dir, files[i])
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(files[i+1]), 0o600)); err != nil {
			t.Fatal(err)
		}
		paths = append(paths, path)
	}
	return paths
}

func readAll(t testing.TB, o Options, paths ...string) (r result, err error) {
	t.Helper()
	o.Skip = func(_ string, line int64, reason string) {
		r.skipped = append(r.skipped, fmt.Sprintf("%d: %s", line, reason))
	}
	d, err := Open(t.Context(), paths, o)
	if err != nil {
		return r, err
	}
	defer d.Close()
	r.chosen, r.tick, r.streams = d.Chosen(), d.Tick(), d.Streams()
	for _, o := range drain(t, d) {
		row := fmt.Sprintf("%s %s %v", o.Stream, time.Unix(0, o.Time).UTC().Format("2006-01-02T15:04:05.999"), o.Value)
		if o.Paired != 0 {
			row += fmt.Sprint(",", o.Paired)
		}
		r.rows, r.lines = append(r.rows, strings.Replace(row, "T00:00:00 ", " ", 1)), append(r.lines, o.Origin.Offset)
	}
	return r, nil
}

func drain(t testing.TB, d *Data) (all []processor.Observation) {
	t.Helper()
	var b processor.Batch
	for {
		more, err := d.Next(&b)
		if err != nil {
			t.Fatal(err)
		}
		if !more {
			break
		}
		for i := range b.Len() {
			o := b.At(i)
			o.Stream = bytes.Clone(o.Stream)
			o.Labels = bytes.Clone(o.Labels)
			o.Point = bytes.Clone(o.Point)
			all = append(all, o)
		}
	}
	if int64(len(all)) != d.Len() {
		t.Fatalf("Next gave %d observations, and Len is %d", len(all), d.Len())
	}
	return all
}

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return b.String()
}

// fileCase is a file and what it must give.
type fileCase struct {
	name, file string
	o          Options
	want       string // the rows, joined by "; "
	skipped    string // a part of each report, joined by "; "
	says       string // a part of Chosen
}

func checkFiles(t *testing.T, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			r, err := readAll(t, c.o, write(t, "data", c.file)...)
			if err != nil {
				t.Fatal(err)
			}
			if got := strings.Join(r.rows, "; "); got != c.want || !strings.Contains(r.chosen, c.says) {
				t.Errorf("got  %s\nwant %s\nsaid %s\nwant %s", got, c.want, r.chosen, c.says)
			}
			skipped := strings.FieldsFunc(c.skipped, func(r rune) bool { return r == ';' })
			if len(skipped) != len(r.skipped) {
				t.Fatalf("skipped %q, want %q", r.skipped, skipped)
			}
			for i, part := range skipped {
				if !strings.Contains(r.skipped[i], strings.TrimSpace(part)) {
					t.Errorf("skipped %q, want %q", r.skipped[i], part)
				}
			}
		})
	}
}

func TestSeveralFiles(t *testing.T) {
	const early, late = "time,cpu\n2024-01-01,1\n2024-01-02,2\n", "Time,CPU\n2024-01-03,3\n"
	for _, c := range []struct {
		name    string
		files   []string
		want    string
		streams int
	}{
		{"one after another continue a stream", []string{"b.csv", late, "a.csv", early}, "CPU 2024-01-01 1; CPU 2024-01-02 2; CPU 2024-01-03 3", 1},
		{"a shared boundary is no overlap", []string{"a", early, "b", "time,cpu\n2024-01-02,2\n2024-01-03,3\n"},
			"cpu 2024-01-01 1; cpu 2024-01-02 2; cpu 2024-01-02 2; cpu 2024-01-03 3", 1},
		{"overlapping ones are named", []string{"a.csv", early, "b.csv.gz", gzipped(early)}, "a 2024-01-01 1; b 2024-01-01 1; a 2024-01-02 2; b 2024-01-02 2", 2},
		{"by folder where need be", []string{"x/m.csv", "time,a,b\n2024-01-01,1,2\n", "y/m.csv", "time,a,b\n2024-01-01,3,4\n"},
			"x/m/a 2024-01-01 1; x/m/b 2024-01-01 2; y/m/a 2024-01-01 3; y/m/b 2024-01-01 4", 4},
		{"a column tells them apart", []string{"1", "time,river,v\n2024-01-01,Po,1\n2024-01-02,Po,2\n", "2", "time,river,v\n2024-01-01,Inn,3\n2024-01-02,Inn,4\n"},
			"Po 2024-01-01 1; Inn 2024-01-01 3; Po 2024-01-02 2; Inn 2024-01-02 4", 2},
		{"one settles another's dates", []string{"a", "day,v\n01/02/2024,1\n", "b", "day,v\n13/02/2024,2\n"}, "v 2024-02-01 1; v 2024-02-13 2", 1},
		{"an empty one among them", []string{"a", "time,cpu\n", "b", late, "c", ""}, "CPU 2024-01-03 3", 1},
	} {
		r, err := readAll(t, Options{}, write(t, c.files...)...)
		if got := strings.Join(r.rows, "; "); err != nil || got != c.want || r.streams != c.streams {
			t.Errorf("%s: got %s in %d streams, %v\nwant %s", c.name, got, r.streams, err, c.want)
		}
	}
}

func TestRefusals(t *testing.T) {
	const clean = "time,host,cpu\n2024-01-01,a,1\n2024-01-02,a,2\n"
	const usage, failure = true, false
	for _, c := range []struct {
		file  string
		o     Options
		usage bool
		says  []string
	}{
		{"day,v\n01/02/2024,1\n02/02/2024,2\n", Options{}, usage, []string{"line 2", `"01/02/2024"`, "--date-order dmy or --date-order mdy"}},
		{"day,v\n24-01-15,1\n24-01-16,2\n", Options{}, usage, []string{"--date-order dmy or --date-order ymd"}},
		{"day,v\n13/01/2024,1\n14/01/2024,1\n15/01/2024,1\n01/16/2024,1\n01/17/2024,1\n", Options{}, usage, []string{"day first in some rows"}},
		{"time;v\n2024-01-01;1.234\n2024-01-02;987\n", Options{}, usage, []string{"line 2", `"1.234"`, "--decimal"}},
		{"time,v\n2024-01-01,987\n2024-01-02,\"1,234\"\n", Options{}, usage, []string{"line 3", `"1,234"`, "--decimal"}},
		{"time,v\n45292,1\n45293,2\n", Options{}, usage, []string{"line 2", "45292", "--time-layout excel"}},
		{"time,host,v\n2024-01-01,\xcc\xee\xf1\xea\xe2\xe0,1\n", Options{}, usage, []string{"line 2", "--encoding"}},
		{"time,\xcc\xee\xf1\xea\xe2\xe0\n2024-01-01,1\n", Options{}, usage, []string{"line 1", "--encoding"}},
		{"time,v\n2024-01-01,1,5\n2024-01-02,2,5\n", Options{}, usage, []string{"line 2 has 3 cells", "header on line 1 has 2"}},
		{"a,b\n1.5,2\n2.5,3\n", Options{}, usage, []string{"no column of times", "--time"}},
		{"year,month,v\n2024,1,2.5\n2024,2,3\n", Options{}, usage, []string{"no column of times"}},
		{"time,v\n10:00,1\n10:01,2\n", Options{}, usage, []string{`"10:00" is not a time`}},
		{"time,v\nmorning,1\nnoon,2\n", Options{}, usage, []string{"line 2", `"morning"`, "--time-layout"}},
		{"time,host\n2024-01-01,a\n2024-01-02,a\n", Options{}, usage, []string{"no column of numbers", "--value"}},
		{clean, Options{Values: []string{"mem"}}, usage, []string{"--value", `"mem"`, "time, host, cpu"}},
		{clean, Options{Values: []string{"cpu"}, Stream: []string{"CPU"}}, usage, []string{"--stream", "--value"}},
		{clean, Options{Paired: true}, usage, []string{"two value columns"}},
		{clean, Options{TimeZone: "Mars"}, usage, []string{"--time-zone"}},
		{clean, Options{Encoding: "klingon"}, usage, []string{"--encoding"}},
		{clean, Options{Delimiter: "ab"}, usage, []string{"--delimiter"}},
		{clean, Options{DateOrder: "ydm"}, usage, []string{"--date-order"}},
		{clean, Options{Format: "avro"}, usage, []string{"--input-format"}},
		{clean, Options{Values: []string{"host"}}, failure, []string{"only 0 of 2", "line 2", `"a" is not a number`}},
		{clean, Options{Filter: map[string][]string{"host": {"b"}}}, failure, []string{"filter"}},
		{clean + "host,cpu,time\na,3,2024-01-03\n", Options{}, failure, []string{"line 4 starts another table"}},
		{"time,v\n2024-01-01,NaN\n", Options{}, failure, []string{"no row has a value"}},
		{"land,2024-01-01,2024-01-02,2024-01-03\nPeru,1,2,3\n", Options{}, failure, []string{"transpose"}},
		{`{"time":{"0":1700000000,"1":1700000060},"v":{"0":1,"1":2}}`, Options{}, failure, []string{"column by column"}},
		{"time\n2024-01-01 10:00\n2024-01-01 11:00\n", Options{}, usage, []string{"both a time and a number"}},
		{"", Options{}, failure, []string{"empty"}},
		{"time,v\n", Options{}, failure, []string{"no rows"}},
		{gzipped(clean)[:40], Options{}, failure, []string{"cut off"}},
		{"PK\x03\x04....", Options{}, failure, []string{"Excel"}},
		{"\x00\x01\x02\x00\x00\xff\x00\x00", Options{}, failure, []string{"not CSV"}},
		{gzipped(clean + strings.Repeat("x", maxRecord+2*bufferSize)), Options{}, failure, []string{"line 4", "16 MiB"}},
	} {
		_, err := readAll(t, c.o, write(t, "data", c.file)...)
		if _, isUsage := errors.AsType[*UsageError](err); err == nil || isUsage != c.usage {
			t.Errorf("%.80q: got %v; want an error, with usage %v", c.file, err, c.usage)
			continue
		}
		for _, part := range c.says {
			if !strings.Contains(err.Error(), part) {
				t.Errorf("%.80q: %q does not say %q", c.file, err, part)
			}
		}
	}
}

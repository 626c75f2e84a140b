package datafile

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// describeStreams returns each distinct key, in the order of the observations, and its name and labels in words.
func describeStreams(labels label.Names, all []processor.Observation) (keys, texts []string) {
	for _, o := range all {
		if key := string(label.AppendKey(nil, o.Stream, o.Labels)); !slices.Contains(keys, key) {
			keys = append(keys, key)
			texts = append(texts, string(o.Stream)+strings.TrimPrefix(fmt.Sprint(labels.Of(key)), "map"))
		}
	}
	return keys, texts
}

func openStreams(t *testing.T, o Options, files ...string) (labels, keys, texts []string) {
	t.Helper()
	d, err := Open(t.Context(), write(t, files...), o)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	keys, texts = describeStreams(d.Labels(), drain(t, d))
	if d.Streams() != len(keys) {
		t.Errorf("it counts %d streams, and has %q", d.Streams(), keys)
	}
	return d.Labels(), keys, texts
}

func TestLabels(t *testing.T) {
	const narrow, wide = "time,cpu\n2024-01-01,1\n2024-01-02,2\n", "time,cpu,kB/s\n2024-01-01,1,2\n2024-01-02,2,3\n"
	const hosts = "time,host,cpu,mem\n2024-01-01,a,1,2\n"
	for _, c := range []struct {
		name         string
		files        []string
		labels, want string
	}{
		{"one value", []string{"f", narrow}, "metric", "cpu[metric:cpu]"},
		{"wide", []string{"f", wide}, "metric", "cpu[metric:cpu] kB/s[metric:kB/s]"},
		{"long and wide", []string{"f", hosts}, "host metric", "a/cpu[host:a metric:cpu] a/mem[host:a metric:mem]"},
		{"a slash in either value", []string{"f", "time,host,device,v\n2024-01-01,a/b,c,1.5\n2024-01-01,a,b/c,2.5\n2024-01-01,a,c,3.5\n"},
			"host device", "a/b/c[device:c host:a/b] a/b/c[device:b/c host:a] a/c[device:c host:a]"},
		{"files that overlap", []string{"a.csv", narrow, "b.csv", narrow}, "file", "a[file:a] b[file:b]"},
		{"wide files that overlap", []string{"a/f.csv", wide, "b/f.csv", narrow},
			"file metric", "a/f/cpu[file:a/f metric:cpu] a/f/kB/s[file:a/f metric:kB/s] b/f/cpu[file:b/f metric:cpu]"},
		{"files that follow each other", []string{"a", wide, "b", `{"time":"2024-01-03","kB/s":1}`}, "metric", "cpu[metric:cpu] kB/s[metric:kB/s]"},
		{"a column that was renamed", []string{"a", hosts, "b", "time,server,cpu,mem\n2024-01-02,a,1,2\n2024-01-02,b,1,2\n"},
			"host metric server", "a/cpu[host:a metric:cpu] a/mem[host:a metric:mem] b/cpu[metric:cpu server:b] b/mem[metric:mem server:b]"},
		{"a slash where another file has two columns", []string{"a", hosts, "b", "time,host,v\n2024-01-02,a/cpu,1\n2024-01-02,b,1\n"},
			"host metric", "a/cpu[host:a metric:cpu] a/mem[host:a metric:mem] a/cpu[host:a/cpu] b[host:b]"},
	} {
		labels, _, texts := openStreams(t, Options{}, c.files...)
		if got := strings.Join(texts, " "); got != c.want || strings.Join(labels, " ") != c.labels {
			t.Errorf("%s:\n got %q %s\nwant %q %s", c.name, labels, got, c.labels, c.want)
		}
	}
}

func TestAFileHasTheKeysAndLabelsThatTheServiceGivesItsRecords(t *testing.T) {
	table, lines := "time,host,metric,cpu,kB/s\n", ""
	for _, row := range [][2]string{{"a", "b"}, {"a/b", "c"}, {"a", "b/c"}, {"a", ""}, {"/", ""}} {
		table += fmt.Sprintf("2024-01-01,%s,%s,1,2\n", row[0], row[1])
		lines += fmt.Sprintf(`{"time":"2024-01-01","host":%q,"metric":%q,"cpu":1,"kB/s":2}`+"\n", row[0], row[1])
	}
	for _, stream := range [][]string{{}, {"host"}, {"host", "metric?"}} {
		for _, in := range []schema.Input{{Values: []string{"kB/s"}}, {Values: []string{"cpu", "kB/s"}}, {Values: []string{"*"}}, {Values: []string{"cpu", "kB/s"}, Paired: true}} {
			in.Time = "time"
			in.Stream = stream
			wantKeys, want := describeStreams(in.Labels(), decodeLines(t, in, lines))
			for _, file := range []string{table, lines} {
				_, keys, got := openStreams(t, Options{Time: in.Time, Stream: in.Stream, Values: in.Values, Paired: in.Paired, AsKeyless: true}, "f", file)
				if !slices.Equal(keys, wantKeys) || !slices.Equal(got, want) {
					t.Errorf("%+v, %.10s:\n got %q %s\nwant %q %s", in, file, keys, got, wantKeys, want)
				}
			}
		}
	}
}

func decodeLines(t *testing.T, in schema.Input, lines string) (all []processor.Observation) {
	t.Helper()
	decoder, err := schema.NewDecoder(in, nil)
	if err != nil {
		t.Fatal(err)
	}
	var batch processor.Batch
	for line := range strings.Lines(lines) {
		if err := decoder.Decode(t.Context(), &schema.Record{Value: []byte(line)}, &batch); err != nil {
			t.Fatal(err)
		}
	}
	for i := range batch.Len() {
		all = append(all, batch.At(i))
	}
	return all
}

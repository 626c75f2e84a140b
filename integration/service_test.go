package integration

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/linkedin/goavro/v2"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
)

func TestEveryCodecGivesTheDecisionsOfScan(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 3)
	var file strings.Builder
	for i, codec := range []kgo.CompressionCodec{kgo.NoCompression(), kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()} {
		records := fleet(20, 20*i, 20*i+20)
		w.produceWith(w.newClient(kgo.ProducerBatchCompression(codec)), records...)
		for _, r := range records {
			fmt.Fprintf(&file, "%s\n", r.Value)
		}
	}
	config := w.config(pointInput, gaussian)
	want := succeed(t, "scan", writeFile(t, "points.jsonl", file.String()), "--config", config, "--format", "jsonl").lines()
	sameLines(t, "replay", w.replay(config), want)

	instance, decisions := w.run(config), w.decisions()
	sameLines(t, "run", decisions.waitFor(len(want)), want)
	if key, want := string(decisions.records[0].Key), w.name+"/"+field(t, want, "stream")[0]; key != want {
		t.Errorf("the first key is %q, want %q", key, want)
	}
	instance.stop()
	if log := instance.stderr.String(); strings.Contains(log, "ERROR") {
		t.Errorf("errors were logged")
	}
	if shown := succeed(t, "state", "show", "--config", config).stdout; strings.Count(shown, "bytes, written") != 4 {
		t.Errorf("SIGTERM did not leave four checkpoints:\n%s", shown)
	}
}

func TestAbortedRecordsAndMarkersNeverReachADetector(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 2)
	producer := w.newClient(kgo.TransactionalID(w.name))
	for n := range 12 {
		// A counted record would change a value, and a marker taken for a record would be dead-lettered.
		for _, end := range []kgo.TransactionEndTry{kgo.TryAbort, kgo.TryCommit} {
			must(t, producer.BeginTransaction())
			for host := range 4 {
				w.produceWith(producer, point(fmt.Sprint("host-", host), minute(n), 0))
			}
			if n == 8 || end == kgo.TryAbort {
				w.produceWith(producer, point("host-0", minute(n), 0), point(fmt.Sprint("aborted-", end == kgo.TryAbort), minute(n), 0))
			}
			must(t, producer.EndTransaction(t.Context(), end))
		}
	}
	config := w.config(pointInput, "reduce: count\nidle_after: 1s\nchange: {detector: gaussian, mean: 1, sd: 0.1, shift: 1}")
	w.run(config)
	letters := w.deadLetters()
	w.waitUntilDecided(config, minute(11))
	got := w.decisions().waitFor(1)
	sameLines(t, "the first decision", []string{field(t, got, "stream")[0], field(t, got, "time")[0], field(t, got, "value")[0], field(t, got, "streams")[0]},
		[]string{"host-0", "2026-01-05T00:08:00Z", "2", "5"})
	if all := strings.Join(w.replay(config, "--all"), "\n"); strings.Contains(all, "aborted-true") || !strings.Contains(all, "aborted-false") {
		t.Error("the replay does not see exactly the committed streams")
	}
	w.produce(&kgo.Record{Value: []byte("{")})
	if got := letters.waitFor(1); len(got) != 1 || field(t, got, "value")[0] != "{" {
		t.Errorf("dead letters: %v", got)
	}
}

func TestLateAndUnreadableRecordsAreDeadLetteredOnce(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 1)
	late := point("host-1", minute(2), 7)
	w.produce(fleet(3, 0, 10)...)
	w.produce(late, &kgo.Record{Key: []byte("tombstone")}, &kgo.Record{Value: []byte(`{"host":"cut`)}, point("host-2", epoch.AddDate(73, 0, 0), 0))
	config := w.config(pointInput, gaussian)
	letters, instance := w.deadLetters(), w.run(config)
	letters.waitFor(3)
	instance.kill()
	w.produce(&kgo.Record{Value: []byte{0xff, 0}})
	w.run(config)

	got := letters.waitFor(4)
	slices.SortFunc(got, func(a, b string) int {
		return strings.Compare(field(t, []string{a}, "offset")[0], field(t, []string{b}, "offset")[0])
	})
	sameLines(t, "offsets", field(t, got, "offset"), []string{"30", "32", "33", "34"})
	contains(t, got[0], `"reason":"late"`, `"topic":"`+w.name+`"`, `"partition":0`, `"stream":"host-1"`)
	contains(t, got[2], `"reason":"ahead"`)
	contains(t, got[3], `"value_base64":"/wA="`)
	if value := field(t, got, "value")[0]; value != string(late.Value) {
		t.Errorf("the late record's value is %s", value)
	}
}

func TestNearlyAllDeadLettersAreLoud(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 1)
	w.produce(fleet(10, 0, 5)...)
	instance := w.run(w.config("stream: host, time: ts, values: cpu", gaussian))
	instance.waitForLog("nearly every record is being dead-lettered")
	contains(t, instance.stderr.String(), "level=ERROR", "cpu", "value")
}

func TestAMisspeltValueAmongSeveralIsNamed(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 2)
	w.produce(fleet(10, 0, 5)...)
	w.run(w.config("stream: host, time: ts, values: [value, cpu]", gaussian)).waitForLog(`no record so far has had [\"cpu\"]`)
}

func TestSeveralMonitorsShareAProcessAndATopic(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 2)
	w.produce(fleet(8, 0, 60)...)
	first, err := os.ReadFile(w.config(pointInput, gaussian))
	must(t, err)
	config := writeFile(t, "two.yaml", fmt.Sprintf(`%s
  - name: second
    input: {topic: %s, %s}
    output: {topic: %[2]s.second, format: avro, dead_letters: %[2]s.second-dead}
    idle_after: 1s
    change: {detector: gaussian, mean: 0, sd: 1, procedure: holm}
`, first, w.name, pointInput))
	w.run(config)
	want := w.replay(config, "--monitor", w.name)
	sameLines(t, "the first monitor", w.decisions().waitFor(len(want)), want)

	want = w.replay(config, "--monitor", "second")
	got := w.follow(w.name + ".second").waitFor(len(want))
	registry, err := w.registry()
	must(t, err)
	id, _, err := new(sr.ConfluentHeader).DecodeID([]byte(got[0]))
	must(t, err)
	registered, err := registry.SchemaByID(t.Context(), id)
	must(t, err)
	codec, err := goavro.NewCodec(registered.Schema)
	must(t, err)
	for i, value := range got {
		native, _, err := codec.NativeFromBinary([]byte(value[5:]))
		must(t, err)
		text, err := json.Marshal(native)
		must(t, err)
		got[i] = string(text)
	}
	sameLines(t, "the second monitor's ids", field(t, got, "id"), field(t, want, "id"))
}

func TestRepartitioningGivesTheKeyedTopicsDecisions(t *testing.T) {
	t.Parallel()
	keyed := newWorld(t, 3)
	keyed.produce(fleet(12, 0, 80)...)
	want := keyed.replay(keyed.config(pointInput, gaussian))

	w := worldOn(t, keyed.Servers, 3)
	spread := w.newClient(kgo.RecordPartitioner(kgo.RoundRobinPartitioner()))
	for _, r := range fleet(12, 0, 80) { // each host twice in a tick, so on two partitions
		r.Topic = w.name
		spread.Produce(t.Context(), r, nil)
		spread.Produce(t.Context(), &kgo.Record{Topic: w.name, Value: r.Value}, nil)
	}
	must(t, spread.Flush(t.Context()))
	contains(t, succeed(t, "replay", "--config", w.config(pointInput, gaussian)).stderr, "repartition: true")

	config := w.config(pointInput+", repartition: true", gaussian)
	replayed := w.replay(config)
	for _, name := range []string{"time", "stream", "status", "log_evidence", "streams"} {
		sameLines(t, "each "+name, field(t, replayed, name), field(t, want, name))
	}
	w.run(config)
	w.run(config)
	sameLines(t, "run", w.decisions().waitFor(len(want)), replayed)
}

func TestAQuietTopicRaisesSilence(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 2)
	for second := range 4 {
		w.produce(point("host-0", epoch.Add(time.Duration(second)*time.Second), 0))
	}
	w.run(w.config(pointInput, "tick: 1s\nsilence_after: 2s\n"+gaussian))
	contains(t, w.decisions().waitFor(1)[0], `"kind":"silence"`, `"status":"raised"`, `"time":"2026-01-05T00:00:05Z"`)
}

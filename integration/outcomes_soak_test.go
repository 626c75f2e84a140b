//go:build unix

package integration

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

func TestSoakCompactedTopic(t *testing.T) {
	servers, _, _ := privateServers(t, testservers.KafkaOptions{Properties: []string{"log.cleaner.backoff.ms=200"}})
	w := &world{Servers: servers, t: t, name: testservers.Name("t")}
	w.client = w.newClient()
	w.createTopic(w.name, 1, "cleanup.policy=compact", "segment.ms=100", "min.cleanable.dirty.ratio=0")
	// Transactions leave markers and empty batches behind, on top of the gaps.
	producer := w.newClient(kgo.TransactionalID(w.name))
	write := func(end kgo.TransactionEndTry, records ...*kgo.Record) {
		must(t, producer.BeginTransaction())
		w.produceWith(producer, records...)
		must(t, producer.EndTransaction(t.Context(), end))
	}
	config, decisions := w.config(pointInput, prompt+"idle_after: 1s"), w.decisions()
	write(kgo.TryCommit, steady(0, 1, 0, "a", "b")...)
	p := w.run(config)
	p.waitForLog("is compacted")
	w.waitForTick(minute(0))
	p.stop()

	// While no instance runs, compaction leaves only the last value of each key.
	write(kgo.TryCommit, steady(1, 5, high, "a", "b")...)
	write(kgo.TryAbort, steady(5, 6, high, "aborted")...)
	write(kgo.TryCommit, slices.Concat(steady(5, 6, 0, "a"), steady(5, 6, high, "b"))...)
	waitFor(t, "compaction", func() bool {
		time.Sleep(200 * time.Millisecond)
		write(kgo.TryCommit, &kgo.Record{Key: []byte("a tombstone, to roll the segment")})
		return !strings.Contains(strings.Join(w.replay(config), ""), `"stream":"a"`)
	})
	p = w.run(config)
	w.waitForTick(minute(5))
	w.wantDecisions(decisions, "5 change b raised")
	w.wantNoDeadLetters()
	p.logsLittle()
}

// produceMany writes the records that each of so many calls returns, without holding them all.
func (w *world) produceMany(calls int, next func(i int) []*kgo.Record) {
	client := w.newClient(kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.DefaultProduceTopic(w.name))
	for i := range calls {
		for _, r := range next(i) {
			client.Produce(w.t.Context(), r, func(_ *kgo.Record, err error) {
				if err != nil {
					w.t.Error(err)
				}
			})
		}
	}
	must(w.t, client.Flush(w.t.Context()))
}

func TestSoakFloodOfNames(t *testing.T) {
	long(t)
	w := worldOn(t, realServers(t), 1)
	const minutes, perMinute = 100, 10_000
	w.produceMany(minutes, func(n int) []*kgo.Record {
		records := steady(n, n+1, float64(n/90*high), "known")
		for i := range perMinute {
			records = append(records, point(fmt.Sprintf("request-%d-%d", n, i), minute(n), 0))
		}
		return records
	})
	p := w.run(w.config(pointInput, prompt+"idle_after: 1s\nmax_streams: 100000"))
	w.waitForTick(minute(minutes - 1))
	p.waitForLog("reached max_streams")
	w.wantDecisions(w.decisions(), "90 change known raised")
	if streams := w.standing().Streams; streams != 100_000 {
		t.Errorf("%d streams", streams)
	}
	p.staysBelow(200)
}

func TestSoakOnePartitionMonthsAhead(t *testing.T) {
	long(t)
	w := worldOn(t, realServers(t), 2)
	// Partition 1 has one record a minute, and partition 0 four, so whoever reads both at the same
	// rate has the one months ahead. With outbreak, each summary holds every stream.
	const minutes = 200 * 1440
	w.produceMany(minutes, func(n int) []*kgo.Record {
		records := steady(n, n+1, float64(n/(minutes-10)*9), "sparse")
		records[0].Partition = 1
		return append(records, steady(n, n+1, 0, "a", "b", "c", "d")...)
	})
	config := w.config(pointInput, "change: {detector: gaussian, mean: 0, sd: 1}\noutbreak: {every: 1440, permutations: 19}")

	replay, peak := start(t, "replay", "--config", config, "--format", "jsonl"), 0
	waitFor(t, "the replay", func() bool {
		peak = max(peak, replay.peakMegabytes())
		select {
		case <-replay.ended:
			return true
		default:
			return false
		}
	})
	t.Logf("peak memory of the replay: %d MB", peak)
	if peak > 80 {
		t.Error("want at most 80 MB")
	}

	p := w.run(config)
	w.waitForTick(minute(minutes - 3))
	sameLines(t, "decisions", w.whole(w.decisions()), replay.wait().lines())
	p.staysBelow(200)
}

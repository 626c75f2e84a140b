//go:build unix

package integration

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// TestOutcomes checks on a real broker what docs/failures.md and time.md say of partitions, clocks, topics and state.
func TestOutcomes(t *testing.T) {
	t.Parallel()
	realServers(t)
	together(t, map[string]func(*testing.T){
		"empty-and-waking-partitions": emptyAndWakingPartitions,
		"slow-partition":              slowPartition,
		"wrong-clocks":                wrongClocks,
		"streams-come-and-go":         streamsComeAndGo,
		"added-partitions":            addedPartitions,
		"added-partitions-routed":     addedPartitionsWithRepartition,
		"topics-made-again":           topicsMadeAgain,
		"retention":                   offsetsLostToRetention,
		"damaged-and-newer":           damagedAndNewerCheckpoints,
		"rolling-deploy":              rollingDeploy,
	})
}

// prompt raises an alert at a stream's first high value, and clears it at the first 0 after that.
const (
	prompt = "change: {detector: e-value, recover: false, clear_after: 0}\n"
	high   = 1_000_000_000
)

// steady returns each host's points of one value over the minutes [from, to).
func steady(from, to int, value float64, hosts ...string) (records []*kgo.Record) {
	for n := from; n < to; n++ {
		for _, host := range hosts {
			records = append(records, point(host, minute(n), value))
		}
	}
	return records
}

// wantDecisions takes all that is published, each as its minute, kind, stream and status.
func (w *world) wantDecisions(f *feed, want ...string) {
	w.t.Helper()
	f.waitFor(len(want))
	var got []string
	for _, line := range w.whole(f) {
		part := func(name string) string { return field(w.t, []string{line}, name)[0] }
		got = append(got, fmt.Sprint(decidedAt(w.t, line).Sub(epoch).Minutes(), " ", part("kind"), " ", part("stream"), " ", part("status")))
	}
	if !slices.Equal(got, want) {
		w.t.Fatalf("decisions: %q, want %q", got, want)
	}
}

func (w *world) wantNoDeadLetters() {
	w.t.Helper()
	if letters := w.whole(w.deadLetters()); len(letters) > 0 {
		w.t.Errorf("%d dead letters, the first %s", len(letters), letters[0])
	}
}

func emptyAndWakingPartitions(t *testing.T) {
	w := newWorld(t, 3) // the last never gets a record
	w.produceTo(0, steady(0, 20, 0, "busy")...)
	w.produceTo(1, steady(0, 5, 0, "sleepy")...)
	p, decisions := w.run(w.config(pointInput, prompt+"idle_after: 1s")), w.decisions()
	w.waitForTick(minute(19))

	// Its ticks are decided already, so their evidence counts in the next one.
	w.produceTo(1, steady(10, 15, high, "sleepy")...)
	evidence := w.follow(w.evidenceTopic())
	waitFor(t, "its summaries", func() bool { return strings.Contains(strings.Join(evidence.values(), ""), "sleepy") })
	w.produceTo(0, steady(20, 25, 0, "busy")...)
	w.waitForTick(minute(24))
	w.wantDecisions(decisions, "20 change sleepy raised")
	w.wantNoDeadLetters()
	p.logsLittle()
}

func slowPartition(t *testing.T) {
	w := newWorld(t, 2)
	slow := w.newClient(kgo.TransactionalID(w.name), kgo.TransactionTimeout(patience), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	must(t, slow.BeginTransaction())
	w.produceWith(slow, steady(0, 20, high, "slow")...) // to partition 0
	w.produceTo(1, steady(0, 20, 0, "quick")...)
	w.run(w.config(pointInput, prompt+"idle_after: 1s"))

	// The other partition's 18 ticks, and then many heartbeats.
	w.follow(w.evidenceTopic()).waitFor(18 + 16)
	if s := w.standing(); !s.Decided.IsZero() {
		t.Errorf("it decided without the slow partition: %+v", s)
	}
	must(t, slow.EndTransaction(t.Context(), kgo.TryCommit))
	w.wantDecisions(w.decisions(), "0 change slow raised")
}

// wrongClocks puts a device with a wrong clock first in each partition, and again in each tick.
func wrongClocks(t *testing.T) {
	w := newWorld(t, 5)
	const minutes = 20
	start := time.Now().Truncate(time.Minute).Add(-time.Hour)
	devices := []struct {
		clock   time.Time
		written time.Time // Kafka's timestamp; zero for the present
		reason  string
	}{
		{time.Unix(60, 0), time.Time{}, "late"},
		{time.Date(2099, 1, 1, 0, 0, 0, 0, time.UTC), time.Time{}, "ahead"},
		{start.Add(48 * time.Hour), time.Time{}, "ahead"},
		{start.Add(8 * time.Hour), time.Time{}, "ahead"},      // too near for Kafka's timestamp to tell
		{start.Add(48 * time.Hour), time.Unix(1, 0), "ahead"}, // which is no help here either
	}
	for partition, device := range devices {
		var records []*kgo.Record
		for n := range time.Duration(minutes) {
			wrong := point(fmt.Sprint("wrong-", partition), device.clock.Add(n*time.Minute), high)
			wrong.Timestamp = device.written
			records = append(records, wrong,
				point(fmt.Sprint("calm-", partition), start.Add(n*time.Minute), 0),
				point(fmt.Sprint("shifts-", partition), start.Add(n*time.Minute), float64(n/10*high)))
		}
		w.produceTo(partition, records...)
	}
	config := w.config(pointInput, prompt+"idle_after: 1s")
	w.run(config)
	w.waitForTick(start.Add((minutes - 1) * time.Minute))

	got := w.whole(w.decisions())
	sameLines(t, "streams", field(t, got, "stream"), []string{"shifts-0", "shifts-1", "shifts-2", "shifts-3", "shifts-4"})
	sameLines(t, "decisions", got, w.replay(config, "--to", start.Add(time.Hour).Format(time.RFC3339)))
	letters := w.deadLetters()
	letters.waitFor(minutes * len(devices))
	all, counts := w.whole(letters), map[string]int{}
	reasons := field(t, all, "reason")
	for i, stream := range field(t, all, "stream") {
		counts[stream+" "+reasons[i]]++
	}
	for partition, device := range devices {
		if counts[fmt.Sprint("wrong-", partition, " ", device.reason)] != minutes || len(counts) != len(devices) {
			t.Fatalf("dead letters: %v", counts)
		}
	}
}

func streamsComeAndGo(t *testing.T) {
	w := newWorld(t, 1)
	var records []*kgo.Record
	for n := range 1440 { // each job lives five minutes, and one in a hundred ends in trouble
		for job := max(0, n-4); job <= n; job++ {
			value := 0.0
			if job%100 == 0 && n == job+4 {
				value = high
			}
			records = append(records, point(fmt.Sprint("job-", job), minute(n), value))
		}
	}
	for name := range 1000 {
		records = append(records, point(fmt.Sprint("flood-", name), minute(1440), 0))
	}
	w.produce(slices.Concat(records, steady(1440, 1460, 0, "job-1439"), steady(1460, 1461, high, "after"))...)
	config := w.config(pointInput, prompt+"idle_after: 1s\nforget_after: 10m\nmax_streams: 100")
	p := w.run(config)
	w.waitForTick(minute(1460))

	var want []string
	for job := 0; job < 1440; job += 100 {
		want = append(want, fmt.Sprintf("%d change job-%d raised", job+4, job), fmt.Sprintf("%d change job-%d cleared", job+14, job))
	}
	w.wantDecisions(w.decisions(), append(want, "1460 change after raised")...)
	p.waitForLog("reached max_streams")
	reasons := field(t, w.whole(w.deadLetters()), "reason")
	if n := len(reasons); n < 900 || n > 920 || !slices.Equal(slices.Compact(reasons), []string{"too_many_streams"}) {
		t.Errorf("%d dead letters, want one for each name past the limit", n)
	}
	if s := w.standing(); s.Streams != 2 || s.Open != 1 {
		t.Errorf("at the end: %+v", s)
	}
}

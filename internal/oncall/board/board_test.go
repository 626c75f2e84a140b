package board

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func monitor(name string) task.Monitor {
	return task.Monitor{Group: name, Monitor: &config.Monitor{
		Monitor: processor.NewMonitor(name, time.Minute), Topic: name, Output: config.Output{Topic: name + ".out", DeadLetters: name + ".dead"},
	}}
}

func decision(kind processor.Kind, status processor.Status, stream string, minute int) *processor.Decision {
	return &processor.Decision{Monitor: "m", Kind: kind, Status: status, Stream: stream, Time: time.Unix(60*int64(minute), 0).UTC()}
}

// topic is an alerts topic in memory.
type topic struct {
	messages []kafka.Message
	write    func(*processor.Decision, int64)
}

func newTopic(m task.Monitor) *topic {
	log := &topic{}
	log.write = m.Notices(func(m kafka.Message) { log.messages = append(log.messages, m) })
	return log
}

// compact keeps, of the first n records, the last of each key unless it is a tombstone.
func (log *topic) compact(n int) (kept []kafka.Message) {
	last := map[string]int{}
	for i, m := range log.messages[:n] {
		last[string(m.Key)] = i
	}
	for i, m := range log.messages {
		if i >= n || last[string(m.Key)] == i && m.Value != nil {
			kept = append(kept, m)
		}
	}
	return kept
}

func read(t *testing.T, messages []kafka.Message) *Alerts {
	t.Helper()
	b := New(monitor("m"), nil)
	for _, m := range messages {
		n, err := task.ParseNotice(&kafka.Record{Key: m.Key, Value: m.Value})
		if err != nil {
			t.Fatal(err)
		}
		b.take(n)
	}
	return b.Alerts()
}

func TestAnAlertKeepsAllThatThePageNeeds(t *testing.T) {
	raised := decision(processor.KindChange, processor.Raised, "not UTF-8: \xff", 5)
	raised.Monitor, raised.Method, raised.Direction, raised.Since, raised.Streams, raised.Flagged = "m", "e-d-bh", "up", time.Unix(0, 0).UTC(), 9, 2
	raised.LogEvidence, raised.LogThreshold, raised.Value, raised.Expected, raised.Spread = new(1.0), new(2.0), new(0.0), new(4.0), new(5.0)
	raised.History = []processor.Point{{Time: raised.Time, Value: 1, Expected: 2, LogEvidence: 3}}
	cleared := decision(processor.KindChange, processor.Cleared, raised.Stream, 8)
	log := newTopic(monitor("m"))
	log.write(raised, 1)
	if a := read(t, log.messages); len(a.Recent) != 0 || len(a.Open) != 1 || !reflect.DeepEqual(a.Open[0].Decision, raised) {
		t.Fatalf("after the raising: %+v", a)
	}
	log.write(cleared, 1)
	for _, messages := range [][]kafka.Message{log.messages, log.compact(len(log.messages))} {
		if a := read(t, messages); len(a.Open) != 0 || len(a.Recent) != 1 || a.Recent[0].Open || !reflect.DeepEqual(a.Recent[0].Cleared, cleared) {
			t.Fatalf("after the clearing: %+v", a)
		}
	}
}

func TestCompactionNeverChangesWhatIsOpen(t *testing.T) {
	random, log, open := rand.New(rand.NewPCG(1, 2)), newTopic(monitor("m")), map[string]string{}
	log.write(decision(processor.KindSilence, processor.Raised, "ancient", 0), 1)
	open["ancient"] = decision(processor.KindSilence, processor.Raised, "ancient", 0).ID()
	for minute := range 20_000 {
		stream := fmt.Sprint(random.IntN(50))
		d := decision(processor.KindChange, processor.Raised, stream, minute)
		if _, isOpen := open[stream]; isOpen {
			d.Status = processor.Cleared
			delete(open, stream)
		} else {
			open[stream] = d.ID()
		}
		log.write(d, 1)
		log.write(decision(processor.KindAnomaly, processor.Raised, stream, minute), 1)
	}
	for _, n := range []int{0, len(log.messages) / 2, len(log.messages)} {
		a, got := read(t, log.compact(n)), map[string]string{}
		for _, e := range a.Open {
			got[e.Stream] = e.ID
		}
		if !maps.Equal(got, open) || len(a.Recent) != 2*task.MaxPastAlerts {
			t.Errorf("with %d records compacted: %d open, want %d; %d recent", n, len(got), len(open), len(a.Recent))
		}
	}
	if left := len(log.compact(len(log.messages))); left > 1<<14+len(open) {
		t.Errorf("%d records are left after compaction", left)
	}
}

func TestAFloodIsBoundedAndLeavesRoomForOtherKinds(t *testing.T) {
	const flood = 3 * task.MaxOpenAlerts
	log := newTopic(monitor("m"))
	for n := range flood {
		log.write(decision(processor.KindSilence, processor.Raised, fmt.Sprint(n), 1+n/(flood-5)), 1)
	}
	log.write(decision(processor.KindChange, processor.Raised, "late", 3), 1)
	if a := read(t, log.messages); len(log.messages) > flood+task.MaxPastAlerts+100 || len(a.Open) != task.MaxOpenAlerts+1 || len(a.Full) != 1 || a.Open[0].Stream != "late" || len(a.Recent) > 0 {
		t.Fatalf("%d records give %d open and %d recent; full is %v", len(log.messages), len(a.Open), len(a.Recent), a.Full)
	}
	for n := range flood {
		log.write(decision(processor.KindSilence, processor.Cleared, fmt.Sprint(n), 9), 1)
	}
	if a := read(t, log.messages); len(a.Open) != 1 || len(a.Full) > 0 {
		t.Errorf("%d are open after the flood has cleared", len(a.Open))
	}
}

func TestFollowSkipsStraysAndEndsAlertsAtAReset(t *testing.T) {
	servers, m := testservers.Shared(t), monitor(testservers.Name("board"))
	client, err := kafka.NewClient(kafka.Options{Brokers: servers.Brokers})
	must(t, err)
	defer client.Close()
	follow := func() (*Board, func()) {
		b := New(m, task.Kafka(client))
		ctx, stop := context.WithCancel(t.Context())
		var following sync.WaitGroup
		following.Go(func() { b.Follow(ctx) })
		return b, func() { stop(); following.Wait() }
	}
	early, stop := follow() // before its topic is there
	defer stop()
	must(t, client.EnsureTopic(t.Context(), kafka.TopicSpec{Name: m.Topic, Partitions: 2}))
	must(t, service.EnsureTopics(t.Context(), client, m))
	log := newTopic(m)
	log.messages = []kafka.Message{{Topic: m.Alerts(), Key: []byte("stray"), Value: []byte("\x01hello")}}
	own := decision(processor.KindChange, processor.Raised, "a", 1)
	own.Monitor = m.Name
	log.write(decision(processor.KindChange, processor.Raised, "another monitor's", 1), 1)
	log.write(own, 1)
	must(t, client.Produce(t.Context(), log.messages))
	waitFor(t, early, func(a *Alerts) bool { return a.Loaded && len(a.Open) == 1 })

	_, err = m.Reset(t.Context(), task.Env{Log: task.Kafka(client), Now: time.Now})
	must(t, err)
	late, stop := follow()
	defer stop()
	if a := waitFor(t, late, func(a *Alerts) bool { return a.Loaded }); len(a.Open) != 0 || len(a.Recent) != 1 {
		t.Errorf("after a reset: %+v", a)
	}

	must(t, client.Produce(t.Context(), []kafka.Message{{Topic: m.Topic, Value: []byte("1")}, {Topic: m.Topic, Partition: 1, Value: []byte("2")}}))
	if h := late.Health(t.Context()); h.Err != nil || h.Lag != 2 || h.WaitingFor != -1 {
		t.Errorf("the health is %+v, want a lag of 2", h)
	}
}

func TestOneOldBadRecordIsNoConcern(t *testing.T) {
	tally := func(records, late int64) Tally { return Tally{records, map[string]int64{"late": late}} }
	for want, c := range map[string][2]Tally{
		"":                                  {tally(1000, 1), tally(2000, 1)},
		"in the last minutes, nearly every": {tally(1e6, 1), tally(1e6+50, 51)},
		"counting from the start, some":     {tally(1000, 100), tally(1000, 100)},
	} {
		concerns := c[1].concernsSince(c[0])
		if matches := slices.ContainsFunc(concerns, func(c health.Concern) bool { return strings.HasPrefix(c.Text, want) }); matches != (want != "") {
			t.Errorf("got %v, want %q", concerns, want)
		}
	}
}

func waitFor(t *testing.T, b *Board, done func(*Alerts) bool) *Alerts {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		if a := b.Alerts(); done(a) {
			return a
		} else if time.Now().After(deadline) {
			t.Fatalf("gave up at %+v", a)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

package task

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire/pin"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// In these specimens no two numbers are equal, and neighbouring flags differ.

func specimenMark() Mark {
	return Mark{
		Offset: 42, IdleEvents: 2, LastIdleEvent: 3, Epoch: 4, Base: 5, TopicID: "id", Shape: map[string]string{"tick": "1m0s"},
		Records: 6, DeadLetters: map[string]int64{"late": 7}, ReportFrom: monday, IdleEventsFrom: 13,
		Health: health.Snapshot{Decided: minute(1), Ticks: 8, Streams: 9, Learning: 10, Open: 11, WaitingFor: -1, Suspects: 12, Worst: "a", Split: true},
	}
}

func specimenDecision() *processor.Decision {
	return &processor.Decision{
		Monitor: "m", Kind: processor.KindChange, Status: processor.Raised, Stream: "a", Method: "e-d-bh", Direction: "up",
		Time: minute(2), Since: minute(1), Streams: 2, Flagged: 3, Pattern: "drift", Reason: processor.Gone,
		LogEvidence: new(4.0), LogThreshold: new(5.0), PValue: new(6.0), Level: new(7.0), Value: new(8.0), Expected: new(9.0), Spread: new(10.0),
		History: []processor.Point{{Time: minute(0), Value: 11, Expected: 12, LogEvidence: 13}},
		Labels:  map[string]string{"b": "c", "d": "e"}, RouteBy: map[string]string{"f": "g"}, Namesake: true,
		Incident: "h", MergedInto: "i", Severity: processor.Page, OnceIn: 15, Members: []string{"j", "k"},
	}
}

func TestEveryFieldOfAMarkIsPinned(t *testing.T) {
	mark := specimenMark()
	mark.Health.NoWindow = true
	pin.Text(t, "mark", markFormat.Version(), mark.note()+"\n")
}

func TestEveryFieldOfANoticeIsPinned(t *testing.T) {
	blank := func() *Notice { return &Notice{Decision: &processor.Decision{}} }
	pin.Format(t, "notice", noticeFormat, (*Notice).code, &Notice{Epoch: 14, Decision: specimenDecision()}, blank)
}

func TestEveryFieldOfAnEnvelopeIsPinned(t *testing.T) {
	blank := func() *envelope { return &envelope{} }
	pin.Format(t, "envelope", envelopeFormat, (*envelope).code, &envelope{tick: 1, partitions: 2, summary: []byte("abc")}, blank)
	idle := idleEvent{partition: 3, epoch: 4, number: 5, offset: 6, now: 7, quiet: 8}
	pin.Format(t, "envelope-idle", envelopeFormat, (*envelope).code, &envelope{idleEvent: idle}, blank)
}

func TestANoticeHoldsItsWholeDecision(t *testing.T) {
	for _, d := range []*processor.Decision{specimenDecision(), {Kind: processor.KindGlobal}} {
		if n, err := ParseNotice(&kafka.Record{Value: encodeNotice(d, 1)}); err != nil || !reflect.DeepEqual(n.Decision, d) {
			t.Errorf("%+v gave %+v, %v", d, n.Decision, err)
		}
	}
}

// An alert that one release has opened is ended by the next one's tombstone, which must have its key.
func TestTheKeysOfTheAlertsTopicArePinned(t *testing.T) {
	var keys strings.Builder
	notice := newCluster(t, 1, 1, plain).monitor.Notices(func(m kafka.Message) {
		fmt.Fprintf(&keys, "%s %q tombstone=%v\n", m.Topic, m.Key, m.Value == nil)
	})
	for _, d := range []processor.Decision{
		{Kind: processor.KindChange, Stream: "a"},
		{Kind: processor.KindChange, Stream: "a", Labels: map[string]string{"host": "a/b"}},
		{Kind: processor.KindGlobal},
		{Kind: processor.KindGlobal, Labels: map[string]string{"service": "b"}},
		{Kind: processor.KindIncident, Incident: "c", Severity: processor.Page},
	} {
		d.Monitor, d.Time = "m", minute(2)
		for _, d.Status = range []processor.Status{processor.Raised, processor.Cleared} {
			notice(&d, 1)
		}
	}
	pin.Text(t, "notice-keys", noticeFormat.Version(), keys.String())
}

// These are fixtures of version 1. They are never rewritten: a new format adds its own.

const markOfVersion1 = `{"v":1,"pauses":2,"paused_at":3,"life":4,"base":5,"topic_id":"id","shape":{"tick":"1m0s"},"records":6,` +
	`"dead_letters":{"late":7},"report_from":"2026-01-05T00:00:00Z","health":{"decided":"2026-01-05T00:01:00Z","ticks":8,"streams":9,` +
	`"learning":10,"open":11,"waiting_for":-1,"suspects":12,"worst":"a","split":true},"pauses_from":13}`

func TestAMarkOfVersion1Opens(t *testing.T) {
	if got, err := parseMark(42, markOfVersion1); err != nil || !reflect.DeepEqual(got, specimenMark()) {
		t.Errorf("got %+v, %v", got, err)
	}
}

// A key that only one side has is not compared, so to rename one would let old state pass under a new setting.
func TestAShapeKeepsTheKeysAndValuesOfVersion1(t *testing.T) {
	c := newCluster(t, 1, 1, "change: {detector: gaussian, mean: 2}, anomaly: {lag: 3}, outbreak: {}")
	shape, err := c.monitor.shape()
	if err != nil {
		t.Fatal(err)
	}
	for key, want := range map[string]string{
		"tick": "1m0s", "reduce": "mean", "counter": "false",
		"baseline": "learned", "baseline for change": "none", "baseline for outbreak": "learned",
		"input.topic": "in", "input.repartition": "false", "input.stream": "[host]", "input.values": "[v]",
		"change.detector": "gaussian", "change.statistic": "sr", "change.form": "multiplicative", "change.direction": "the default",
		"change.mean": "2", "change.sd": "learned", "change.shift": "[1 -1]", "change.guarantee": "patience or fixed-time",
		"anomaly.rule": "lord", "anomaly.score": "learned", "anomaly.decay": "0.99", "anomaly.lag": "3",
	} {
		if shape[key] != want {
			t.Errorf("%s is %q, want %q", key, shape[key], want)
		}
	}
}

func TestEnvelopesOfVersion1Open(t *testing.T) {
	for data, want := range map[string]envelope{
		"SWEV\x01\x80\x89\x7a\x06\x04ab":               {tick: time.Millisecond, partitions: 3, summary: []byte("ab")},
		"SWEV\x01\x00\x00\x00\x02\x04\x06\x08\x0a\x0c": {summary: []byte{}, idleEvent: idleEvent{partition: 1, epoch: 2, number: 3, offset: 4, now: 5, quiet: 6}},
	} {
		if got, err := decodeEnvelope([]byte(data)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v, %v", data, got, err)
		}
	}
}

// testNextVersion gives a format a version whose migration adds 100 to one number of the value.
func testNextVersion[T any](t *testing.T, format *wire.Format[T], number func(*T) *int64, value T, encode func(*T) []byte, decode func([]byte) (T, error)) {
	today := *format
	t.Cleanup(func() { *format = today })
	want := *number(&value) + 100
	older := encode(&value)

	format.Migrations = append(slices.Clip(today.Migrations), func(v *T) { *number(v) += 100 })
	migrated, err := decode(older)
	if err != nil || *number(&migrated) != want {
		t.Fatalf("the older version gave %+v, %v", migrated, err)
	}
	newer := encode(&migrated)
	if again, err := decode(newer); err != nil || *number(&again) != want {
		t.Errorf("the newer version gave %+v, %v", again, err)
	}

	*format = today
	if _, err := decode(newer); !errors.Is(err, processor.ErrNewer) {
		t.Errorf("to the older program, the newer version gave %v", err)
	}
}

func TestAMarkMigratesOnce(t *testing.T) {
	testNextVersion(t, &markFormat, func(m *Mark) *int64 { return &m.Records }, specimenMark(),
		func(m *Mark) []byte { return []byte(m.note()) },
		func(data []byte) (Mark, error) { return parseMark(0, string(data)) })
}

func TestANoticeMigratesOnce(t *testing.T) {
	testNextVersion(t, &noticeFormat, func(n *Notice) *int64 { return &n.Epoch }, Notice{Decision: specimenDecision()},
		func(n *Notice) []byte { return encodeNotice(n.Decision, n.Epoch) },
		func(data []byte) (Notice, error) { return ParseNotice(&kafka.Record{Value: data}) })
}

func TestAnEnvelopeMigratesOnce(t *testing.T) {
	testNextVersion(t, &envelopeFormat, func(e *envelope) *int64 { return &e.idleEvent.offset }, envelope{}, (*envelope).encode, decodeEnvelope)
}

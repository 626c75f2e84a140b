package task

import (
	"reflect"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
)

// These are fixtures of version 1. They are never rewritten: a new format adds its own.

func TestAMarkOfVersion1Opens(t *testing.T) {
	got, err := parseMark(42, `{"v":1,"pauses":2,"paused_at":3,"life":4,"base":5,"topic_id":"id","shape":{"tick":"1m0s"},"records":6,`+
		`"dead_letters":{"late":7},"report_from":"2026-01-05T00:00:00Z","health":{"decided":"2026-01-05T00:01:00Z","ticks":8,"streams":9,`+
		`"learning":10,"open":11,"waiting_for":-1,"suspects":12,"worst":"a","split":true},"pauses_from":13}`)
	want := Mark{
		Offset: 42, IdleEvents: 2, LastIdleEvent: 3, Epoch: 4, Base: 5, TopicID: "id", Shape: map[string]string{"tick": "1m0s"},
		Records: 6, DeadLetters: map[string]int64{"late": 7}, ReportFrom: monday, IdleEventsFrom: 13,
		Health: health.Snapshot{Decided: minute(1), Ticks: 8, Streams: 9, Learning: 10, Open: 11, WaitingFor: -1, Suspects: 12, Worst: "a", Split: true},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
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

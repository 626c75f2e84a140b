package streams

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// run gives each stream its place in the list as its value, in each of some ticks, and saves.
func (f *fleet) run(from, until int, keys ...string) {
	for tick := from; tick < until; tick++ {
		for i, key := range keys {
			f.observe(key, tick, float64(i))
		}
	}
	f.pause()
	f.save()
}

func hosts(n int) (keys []string, ids []ID) {
	for i := range n {
		ids = append(ids, idOf(fmt.Sprintf("h%05d", i), "cpu"))
		keys = append(keys, ids[i].Name)
	}
	return keys, ids
}

func TestASearchFindsWhatTheQueryDoesInEveryPartition(t *testing.T) {
	f, random := newFleet(t, monitorOf("gaussian", time.Minute), 5), rand.New(rand.NewPCG(7, 8))
	if found := f.all(); found.Total != 0 || found.Unread != "" {
		t.Errorf("with no checkpoint: %+v", found)
	}
	var keys []string
	var ids []ID
	for i := range 600 {
		key := keyOf("pod", fmt.Sprint("Web-", i/6), []string{"route", "path"}[i%2], fmt.Sprint("/api/", i/2%3), "metric", "latency")
		if i%5 == 0 {
			key = fmt.Sprint("db", random.IntN(1e9), "/cpu")
		}
		keys, ids = append(keys, key), append(ids, ID{label.Name(key), label.Names{"host", "metric"}.Of(key)})
	}
	f.run(0, 3, keys...)
	slices.SortFunc(ids, compare)
	for _, text := range [][]string{{""}, {"WEB-1 api/2"}, {"1//api"}, {"route="}, {"nothing"}, {"", "metric=cpu"}, {"7", "route=", "pod=*3"}} {
		q, err := label.ParseQuery(text[0], text[1:])
		must(t, err)
		want := slices.DeleteFunc(slices.Clone(ids), func(id ID) bool { return !q.Finds(id.Name, id.Labels) })
		got := []ID{}
		for offset := 0; offset <= len(want); offset += 70 {
			found, err := f.Search(t.Context(), q, offset, 70)
			if err != nil || found.Total != len(want) {
				t.Fatalf("%q: %d in all, want %d; %v", text, found.Total, len(want), err)
			}
			got = append(got, found.Streams...)
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%q finds\n%v, want\n%v", text, got, want)
		}
	}
	if _, err := f.Search(t.Context(), label.Query{}, -1, 10); err == nil {
		t.Error("a negative offset was taken")
	}
}

func TestTheIDOfEachDecisionFindsItsStream(t *testing.T) {
	m := monitorOf("gaussian", time.Minute)
	m.All = true
	f := newFleet(t, m, 3)
	f.run(0, 3, "a/cpu", "/cpu", "cpu", "old/style/name", "<b>é/x y",
		keyOf("host", "a/b", "metric", "c"), keyOf("host", "a", "metric", "b/c"), keyOf("pod", "a", "metric", "cpu"),
		"a//up"+label.Marker+label.Pairs(map[string]string{"host": "a", "metric": "up"}))
	seen := map[float64]bool{}
	for _, d := range f.decisions {
		id := ID{d.Stream, d.Labels}
		if s := f.read(id); last(s.Recent).Value != *d.Value || !reflect.DeepEqual(s.ID, id) {
			t.Errorf("%v finds %v", id, s)
		}
		seen[*d.Value] = true
	}
	if len(seen) != 9 {
		t.Fatalf("there were decisions about %v", seen)
	}
	named, err := f.Named(t.Context(), "a/b/c")
	if want := []ID{idOf("a", "b/c"), idOf("a/b", "c")}; err != nil || !reflect.DeepEqual(named, want) {
		t.Errorf("the namesakes are %v; %v", named, err)
	}
	if named, err := f.Named(t.Context(), "a/b"); err != nil || len(named) > 0 {
		t.Errorf("part of a name finds %v; %v", named, err)
	}
	if _, err := f.Read(t.Context(), ID{"a/cpu", map[string]string{"zone": "a"}}); !errors.Is(err, ErrNone) {
		t.Errorf("with other labels: %v", err)
	}
}

func TestAnAlertOfTheFirstReleaseFindsItsStreamByName(t *testing.T) {
	f := newFleet(t, monitorOf("gaussian", time.Minute), 1)
	f.run(0, 3, "a/b/c")
	f.run(3, 6, keyOf("host", "a/b", "metric", "c"))
	for _, id := range []ID{{Name: "a/b/c"}, idOf("a", "b/c")} {
		if s := f.read(id); !reflect.DeepEqual(s.ID, idOf("a/b", "c")) || len(s.Recent) != 6 {
			t.Errorf("%v finds %+v", id, s)
		}
	}
}

func TestAStreamThatHasMovedIsListedOnceAndReadWhereItWasHeardLast(t *testing.T) {
	for from := range 2 {
		f := newFleet(t, monitorOf("gaussian", time.Minute), 2)
		for tick := range 6 {
			f.observeIn((from+tick/3)%2, "a/cpu", tick, float64(tick))
		}
		f.pause()
		f.save()
		named, err := f.Named(t.Context(), "a/cpu")
		must(t, err)
		if got := valuesOf(f.read(idOf("a", "cpu")).Recent); f.all().Total != 1 || len(named) != 1 || !slices.Equal(got, []float64{3, 4, 5}) {
			t.Errorf("from partition %d: %+v, with %v", from, f.all(), got)
		}
	}
}

func TestOnlyTheWorkersOfTodaysTopicCount(t *testing.T) {
	f := newFleet(t, monitorOf("gaussian", time.Minute), 4)
	for i := range f.workers {
		f.observeIn(i, fmt.Sprint("h", i, "/cpu"), 0, 1)
	}
	f.pause()
	f.put(f.key(task.Router, 0), chunksOf(f.workers[3])...)
	f.put(f.key(task.Worker, 1), chunksOf(f.workers[1])...)
	if found := f.all(); found.Total != 1 || !strings.Contains(found.Unread, "partition 0 ") {
		t.Errorf("with a router, and a partition that has yet to save: %+v", found)
	}
	f.save()
	if found := f.all(); found.Total != 4 {
		t.Errorf("with more partitions: %+v", found)
	}
	f.mark.Epoch, f.mark.TopicID, f.workers = 2, "second", f.workers[:2]
	f.save()
	if found := f.all(); found.Total != 2 || found.Unread != "" {
		t.Errorf("with the topic made anew: %+v", found)
	}
	f.redis.FlushAll()
	if _, err := f.Read(t.Context(), idOf("h0", "cpu")); !errors.Is(err, ErrNone) {
		t.Errorf("after a reset: %v", err)
	}
}

func TestAPartitionThatCannotBeReadIsNamed(t *testing.T) {
	for why, spoil := range map[string]func(f *fleet, name string){
		"damaged":       func(f *fleet, name string) { f.redis.HSet(name, "1", "something else") },
		"its head":      func(f *fleet, name string) { f.redis.HDel(name, "head") },
		"garbled":       func(f *fleet, _ string) { f.put(f.key(task.Worker, 1), []byte("\xff\xff\xff\xff\xff\x7f")) },
		"newer version": func(f *fleet, _ string) { f.put(f.key(task.Worker, 1), []byte("\x01\x12")) },
		"built with input.topic other": func(f *fleet, _ string) {
			f.mark.Shape["input.topic"] = "other"
			f.put(f.key(task.Worker, 1), chunksOf(f.workers[1])...)
		},
	} {
		f := newFleet(t, monitorOf("gaussian", time.Minute), 2)
		f.observeIn(0, "here/cpu", 0, 1)
		f.observeIn(1, "there/cpu", 0, 1)
		f.run(0, 0)
		spoil(f, "test:{"+f.key(task.Worker, 1).String()+"}:checkpoint")
		found := f.all()
		if found.Total != 1 || !strings.Contains(found.Unread, "partition 1 ") || !strings.Contains(found.Unread, why) {
			t.Errorf("%s: %+v", why, found)
		}
		f.read(idOf("here", "cpu"))
		_, readErr := f.Read(t.Context(), idOf("there", "cpu"))
		_, namedErr := f.Named(t.Context(), "there/cpu")
		streams, recentErr := f.Recent(t.Context(), []ID{idOf("there", "cpu"), idOf("here", "cpu")})
		for _, err := range []error{readErr, namedErr, recentErr} {
			if err == nil || err.Error() != found.Unread || errors.Is(err, ErrNone) || streams[1] == nil {
				t.Errorf("%s: %v, beside %v", why, err, streams)
			}
		}
	}
}

func TestNoAnswerIsMadeUpWithoutRedisOrPastADeadline(t *testing.T) {
	f := newFleet(t, monitorOf("gaussian", time.Minute), 1)
	f.run(0, 2, "a/cpu")
	f.all()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := f.Read(ended, idOf("b", "cpu")); !errors.Is(err, context.Canceled) {
		t.Errorf("past the deadline: %v", err)
	}
	address := f.redis.Addr()
	f.redis.Close()
	if _, err := f.Search(t.Context(), label.Query{}, 0, 10); err == nil || !strings.Contains(err.Error(), address) {
		t.Errorf("without Redis: %v", err)
	}
}

func TestAMonitorWithNoTestOfChangeHasNoThreshold(t *testing.T) {
	m := monitorOf("auto", time.Minute)
	m.Change, m.Anomaly = nil, processor.NewAnomaly()
	f := newFleet(t, m, 1)
	f.run(0, 40, "a/cpu")
	if s := f.read(idOf("a", "cpu")); len(s.Recent) != 32 || len(s.Past)+len(s.Peaks) > 0 || !math.IsNaN(s.LogThreshold) {
		t.Errorf("%+v", s)
	}
}

func TestAStreamWhoseCheckpointIsMissingIsNotSaidNotToExist(t *testing.T) {
	for why, lose := range map[string]func(f *fleet){
		"evicted": func(f *fleet) { must(t, f.store.Delete(t.Context(), f.key(task.Worker, 0))) },
		"of a former topic": func(f *fleet) {
			f.mark.Epoch, f.mark.TopicID = 2, "second"
			f.put(f.key(task.Worker, 1), chunksOf(f.workers[1])...)
		},
	} {
		f := newFleet(t, monitorOf("gaussian", time.Minute), 2)
		f.observeIn(0, "a/cpu", 0, 1)
		f.run(0, 0)
		lose(f)
		if _, err := f.Read(t.Context(), idOf("a", "cpu")); !errors.Is(err, errUnsaved) {
			t.Errorf("%s: %v", why, err)
		}
	}
}

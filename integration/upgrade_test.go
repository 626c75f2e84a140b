//go:build unix

package integration

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"
)

// TestUpgrade runs the last release and this build in one consumer group, under load.
func TestUpgrade(t *testing.T) {
	t.Parallel()
	realServers(t)
	released := buildLastRelease(t)
	together(t, map[string]func(*testing.T){
		"gaussian":      func(t *testing.T) { replaceOneAtATime(t, released, remembering) },
		"auto":          func(t *testing.T) { replaceAuto(t, released) },
		"repartitioned": func(t *testing.T) { replaceOneAtATime(t, released, "repartition: true\n"+remembering) },
		"handed back":   func(t *testing.T) { handBackToTheRelease(t, released) },
		"rolled back":   func(t *testing.T) { rollBack(t, released) },
	})
}

// upgrade is a trial that begins on the last release.
type upgrade struct {
	*trial
	released string // its binary
}

// fallenSilent has one value, so that the release raises an alert which stays open.
const fallenSilent = "fallen-silent"

func newUpgrade(t *testing.T, released, monitor string) upgrade {
	w := worldOn(t, realServers(t), trialPartitions)
	w.produce(point(fallenSilent, minute(0), 0))
	return upgrade{w.beginTrial(w.config(pointInput, monitor+"\nsilence_after: 5m", anyPort)), released}
}

func (u upgrade) oldInstance() *process {
	return startBuild(u.t, u.released, "run", "--config", u.file)
}

// verdict wants the release's decisions, and no state learned a second time.
func (u upgrade) verdict(instances ...*process) {
	u.t.Helper()
	waitForText(u.t, instances[0].page(), fallenSilent)
	u.wantTheReleasesDecisions(instances...)
	u.wantNoRebuild(instances...)
}

// wantNoRebuild reads the logs: a lost part of the state would show in the decisions, but a rebuild from the topic would not.
func (u upgrade) wantNoRebuild(instances ...*process) {
	u.t.Helper()
	for _, p := range instances {
		if log := p.stderr.String(); strings.Contains(log, rebuildingLog) || strings.Contains(log, "is damaged") {
			u.t.Error("an instance did not go on from the checkpoints")
		}
	}
}

// wantTheReleasesDecisions ends the trial, and wants what the release alone would have decided.
func (u upgrade) wantTheReleasesDecisions(instances ...*process) {
	u.t.Helper()
	got, until := u.finish(instances...)
	want := startBuild(u.t, u.released, "replay", "--config", u.file, "--format", "jsonl", "--to", until).wait().lines()
	if len(want) == 0 {
		u.t.Fatal("the release decides nothing")
	}
	for i := range min(len(got), len(want)) {
		if saysTheSame(u.t, got[i], want[i]) {
			got[i] = want[i]
		}
	}
	sameLines(u.t, "decisions", got, want)
}

// saysTheSame reports whether a decision has each field of a released one. Numbers may differ in their last digits,
// since release 52bc500 took its logarithms and exponentials from package math.
func saysTheSame(t *testing.T, decision, released string) bool {
	var got, want map[string]any
	must(t, json.Unmarshal([]byte(decision), &got))
	must(t, json.Unmarshal([]byte(released), &want))
	for key := range want {
		field, present := got[key]
		x, gotNumber := field.(float64)
		y, wantNumber := want[key].(float64)
		near := gotNumber && wantNumber && math.Abs(x-y) <= 1e-9*max(1, math.Abs(y))
		if !present || !near && !reflect.DeepEqual(field, want[key]) {
			return false
		}
	}
	return true
}

func replaceOneAtATime(t *testing.T, released, monitor string) {
	u := newUpgrade(t, released, monitor)
	u.verdict(u.replaceEach()...)
}

// replaceAuto cannot want the release's decisions, whose auto judged otherwise. It wants each alert raised and
// cleared in turn across the upgrade, and the load's changes found after it.
func replaceAuto(t *testing.T, released string) {
	u := newUpgrade(t, released, "checkpoint_every: 1s\nchange: {detector: auto, patience: 1h, global: true}")
	instances := u.replaceEach()
	upgraded := minute(int(u.minutes.Load()))
	u.loadGoesOn(100)
	waitForText(t, instances[0].page(), fallenSilent)
	decisions, _ := u.finish(instances...)
	u.wantNoRebuild(instances...)

	kinds, streams, statuses := field(t, decisions, "kind"), field(t, decisions, "stream"), field(t, decisions, "status")
	open, found := map[string]bool{}, 0
	for i, decision := range decisions {
		alert, raised := kinds[i]+" "+streams[i], statuses[i] == "raised"
		if open[alert] == raised {
			t.Fatalf("out of turn: %s", decision)
		}
		open[alert] = raised
		if raised && kinds[i] == "change" && decidedAt(t, decision).After(upgraded) {
			found++
		}
	}
	if found == 0 {
		t.Error("no change was found after the upgrade")
	}
}

// replaceEach starts three old instances, and returns the new ones that have replaced them.
func (u upgrade) replaceEach() []*process {
	instances := []*process{u.oldInstance(), u.oldInstance(), u.oldInstance()}
	u.owners(3)
	u.waitForTick(minute(100)) // past every method's learning
	for i, old := range instances {
		if i == 1 {
			old.kill() // its successors must catch up from its checkpoints to its marks
		} else {
			old.stop()
		}
		u.owners(2)
		instances[i] = u.instance()
		u.owners(3)
		u.keepsUp()
	}
	return instances
}

// handBackToTheRelease has a new instance stop beside an old one, which is then given its partitions.
func handBackToTheRelease(t *testing.T, released string) {
	u := newUpgrade(t, released, remembering)
	store := u.redisAt(u.RedisURL)
	old := u.oldInstance()
	u.keepsUp()
	upgraded := u.instance()
	u.owners(2)
	u.keepsUp()
	upgraded.stop()

	refused := old.wait()
	contains(t, refused.stderr, "newer version", "Nothing was overwritten")
	if refused.status != 1 {
		t.Errorf("the old instance ended with status %d", refused.status)
	}
	for task, id := range u.stored(store, "checkpoint") {
		if id == "" {
			t.Errorf("%s has lost its checkpoint", task)
		}
	}
	u.verdict(u.instance())
}

// rollBack follows the steps in docs/upgrading.md for going back to the old release, whose page then lacks the
// alerts that this build raised.
func rollBack(t *testing.T, released string) {
	u := newUpgrade(t, released, remembering)
	upgraded := u.instance()
	u.keepsUp()
	upgraded.stop()

	store := u.redisAt(u.RedisURL)
	keys, err := store.Keys(t.Context(), u.name+":*:checkpoint").Result()
	must(t, err)
	must(t, store.Del(t.Context(), keys...).Err())
	old := u.oldInstance()
	old.waitForLog(rebuildingLog)
	u.keepsUp()
	u.wantTheReleasesDecisions(old)
}

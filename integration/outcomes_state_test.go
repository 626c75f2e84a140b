//go:build unix

package integration

import (
	bin "encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"strings"
	"testing"
)

// rebuildingLog is what an instance logs when it must learn a partition's state again from the topic.
const rebuildingLog = "rebuilding the state"

func damagedAndNewerCheckpoints(t *testing.T) {
	r, ctx := newTrial(t, realServers(t)), t.Context()
	store, p := r.redisAt(r.RedisURL), r.instance()
	r.keepsUp()
	p.stop()

	key := func(task string) string { return r.redisKey(task, "checkpoint") }
	for _, task := range []string{"worker:0", "aggregator:0"} {
		field := "0"
		if store.HGet(ctx, key(task), field).Val() == "" {
			field = "0b" // the first chunk's other place
		}
		chunk := []byte(store.HGet(ctx, key(task), field).Val())
		chunk[len(chunk)/2] ^= 1
		must(t, store.HSet(ctx, key(task), field, chunk).Err())
	}
	must(t, store.HDel(ctx, key("worker:1"), "head").Err())
	must(t, store.Set(ctx, key("worker:2"), "something else", 0).Err())
	damaged := func() int { return strings.Count(succeed(t, "state", "show", "--config", r.file).stdout, "is damaged") }
	if n := damaged(); n != 4 {
		t.Errorf("state show finds %d damaged checkpoints, want 4", n)
	}
	p = r.instance()
	p.waitForLog("the checkpoint is damaged")
	p.waitForLog(rebuildingLog)
	r.keepsUp()
	p.stop()
	if damaged() > 0 {
		t.Error("they were not replaced")
	}

	// A head has its version after four bytes, and ends with a checksum.
	head := store.HGet(ctx, key("worker:3"), "head").Val()
	newer := slices.Concat([]byte(head[:4]), []byte{0, 99}, []byte(head[6:len(head)-4]))
	newer = bin.BigEndian.AppendUint32(newer, crc32.Checksum(newer, crc32.MakeTable(crc32.Castagnoli)))
	must(t, store.HSet(ctx, key("worker:3"), "head", newer).Err())
	refused := r.instance().wait()
	contains(t, refused.stderr, "newer version", "Nothing was overwritten")
	if refused.status != 1 {
		t.Errorf("it ended with status %d", refused.status)
	}
	if store.HGet(ctx, key("worker:3"), "head").Val() != string(newer) {
		t.Error("it was overwritten")
	}
	must(t, store.HSet(ctx, key("worker:3"), "head", head).Err())
	r.verdict(r.instance())
}

// rollingDeploy changes the procedure and adds a monitor, one instance at a time, under load.
func rollingDeploy(t *testing.T) {
	r := newTrial(t, realServers(t))
	first, second := r.instance(), r.instance()
	r.owners(2)
	r.keepsUp()

	t.Log("settings that do not fit the state are refused, and disturb nobody")
	store := r.redisAt(r.RedisURL)
	tokens := fmt.Sprint(r.stored(store, "token"))
	if refused := r.run(r.config(pointInput, "reduce: max\n"+remembering)).wait(); refused.status != 2 || !strings.Contains(refused.stderr, "reduce") {
		t.Errorf("it ended with %d:\n%s", refused.status, refused.stderr)
	}
	r.keepsUp()
	if fmt.Sprint(r.stored(store, "token")) != tokens {
		t.Error("a task was reloaded")
	}

	changed, err := os.ReadFile(r.config(pointInput, strings.Replace(remembering, "global", "procedure: holm, global", 1)))
	must(t, err)
	next := writeFile(t, "next.yaml", fmt.Sprintf("%s  - name: added\n    input: {topic: %s, %s}\n    output: {topic: %[2]s.added, dead_letters: %[2]s.added-dead}\n    %[4]s",
		changed, r.name, pointInput, "change: {detector: gaussian, mean: 0, sd: 1, shift: 3}"))
	first.stop()
	first = r.run(next)
	r.owners(2)
	r.keepsUp()
	second.stop()
	second = r.run(next)
	r.owners(2)
	r.keepsUp()
	r.loadGoesOn(20)
	r.endLoad()
	open := minute(int(r.minutes.Load()) - 2)
	to := open.Format("2006-01-02T15:04:05Z")

	t.Log("the added monitor has missed nothing")
	want := r.replay(next, "--monitor", "added", "--to", to)
	sameLines(t, "its decisions", r.follow(r.name + ".added").waitFor(len(want))[:len(want)], want)

	t.Log("the changed one never raises an open alert, nor clears another")
	r.waitForTick(minute(int(r.minutes.Load()) - 3))
	got := r.whole(r.output)
	isOpen := map[string]bool{}
	kinds, streams, statuses := field(t, got, "kind"), field(t, got, "stream"), field(t, got, "status")
	for i := range got {
		alert := kinds[i] + " " + streams[i]
		if kinds[i] != "anomaly" {
			if isOpen[alert] == (statuses[i] == "raised") {
				t.Errorf("out of turn: %s", got[i])
			}
			isOpen[alert] = statuses[i] == "raised"
		}
	}
	contains(t, strings.Join(field(t, got, "method"), " "), "e-d-bh", "e-d-holm")
	others := func(line string) bool {
		return !strings.Contains(line, `"kind":"anomaly"`) || !decidedAt(t, line).Before(open)
	}
	sameLines(t, "the section that stayed the same", slices.DeleteFunc(got, others), slices.DeleteFunc(r.replay(r.file, "--to", to), others))
	first.stop()
	second.stop()
}

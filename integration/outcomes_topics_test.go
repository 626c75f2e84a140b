//go:build unix

package integration

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

// moveAKey runs "stays" and "moves" on one partition, and "moves" on a new one from minute 10. Its
// values are high until then.
func moveAKey(t *testing.T, input string) (*world, *process) {
	w := newWorld(t, 1)
	p := w.run(w.config(pointInput+input, prompt+"idle_after: 1000d\nsilence_after: 5m\nforget_after: 15m"))
	waitFor(t, "it to know where it starts", func() bool { return w.mark(w.name, 0) != "" })
	var before []*kgo.Record
	for n := range 10 {
		before = slices.Concat(before, steady(n, n+1, 0, "stays"), steady(n, n+1, high, "moves"))
	}
	w.produceTo(0, before...)
	w.waitForTick(minute(7))

	w.growTopic(2)
	w.produceTo(1, steady(10, 40, 0, "moves")...)
	waitFor(t, "the new partition to be taken up", func() bool { return w.mark(w.name, 1) != "" })
	w.produceTo(0, steady(10, 40, 0, "stays")...)
	w.waitForTick(minute(37))
	return w, p
}

func addedPartitions(t *testing.T) {
	w, p := moveAKey(t, ", start: latest")
	w.wantDecisions(w.decisions(), "0 change moves raised", "10 change moves cleared") // and no silence
	waitFor(t, "each stream to count once", func() bool { return w.standing().Streams == 2 })
	w.wantNoDeadLetters()
	p.waitForLog("has gained partitions")
}

func addedPartitionsWithRepartition(t *testing.T) {
	w, _ := moveAKey(t, ", repartition: true")
	w.wantDecisions(w.decisions(), "0 change moves raised", "10 change moves cleared")
	w.wantNoDeadLetters()
}

func topicsMadeAgain(t *testing.T) {
	w := newWorld(t, 2)
	w.produceTo(0, steady(0, 10, high, "a")...)
	w.produceTo(1, steady(0, 10, 0, "b")...)
	// No checkpoint is ever due, so the state lasts only if it is saved when the topic goes.
	p := w.run(w.config(pointInput, prompt+"idle_after: 1s\ncheckpoint_every: 1d"))
	w.waitForTick(minute(9))

	t.Log("the input, with fewer partitions")
	w.deleteTopic(w.name)
	p.waitForLog("a topic does not exist")
	w.createTopic(w.name, 1)
	w.produceTo(0, slices.Concat(steady(5, 6, high, "a"), steady(10, 20, high, "a"))...)
	p.waitForLog("deleted and made again")
	w.waitForTick(minute(19))
	w.wantDecisions(w.decisions(), "0 change a raised")
	sameLines(t, "dead letters", field(t, w.whole(w.deadLetters()), "reason"), []string{"late"})

	t.Log("every topic of the monitor's own")
	for _, topic := range []string{w.evidenceTopic(), w.name + "." + w.name + ".alerts", w.name + ".decisions", w.name + ".dead-letters"} {
		w.deleteTopic(topic)
	}
	p.waitForLog(`from its start" monitor=` + w.name + " role=aggregator")
	w.produceTo(0, slices.Concat(steady(20, 25, high, "a"), []*kgo.Record{{Value: []byte("{")}}, steady(25, 30, 0, "a"))...)
	w.waitForTick(minute(29))
	w.wantDecisions(w.decisions(), "25 change a cleared")
	sameLines(t, "dead letters", field(t, w.whole(w.deadLetters()), "value"), []string{"{"})
	p.stop()
	if lines := strings.Count(p.stderr.String(), "\n"); lines > 40 {
		t.Errorf("%d lines were logged", lines)
	}
}

func offsetsLostToRetention(t *testing.T) {
	w := newWorld(t, 1)
	config, decisions := w.config(pointInput, prompt+"idle_after: 1s"), w.decisions()
	w.produce(steady(0, 10, high, "a")...)
	p := w.run(config)
	w.waitForTick(minute(9))
	p.stop()

	w.produce(steady(10, 20, 0, "a")...)
	first := w.expire(w.name)
	w.produce(steady(20, 30, 0, "a")...)
	p = w.run(config)
	w.waitForTick(minute(29))
	p.waitForLog("deleted before they were read")
	p.stop()

	t.Log("a rebuild from what is left")
	for _, task := range []string{"worker:0", "aggregator:0"} {
		must(t, w.redisAt(w.RedisURL).Del(t.Context(), w.redisKey(task, "checkpoint")).Err())
	}
	w.expire(w.evidenceTopic())
	w.produce(steady(30, 40, high, "a")...)
	p = w.run(config)
	w.waitForTick(minute(39))
	p.waitForLog("rebuilding the state from what is left")
	w.wantDecisions(decisions, "0 change a raised", "20 change a cleared", "30 change a raised")
	// The aggregator, too, may have left a summary unread when it stopped.
	letters := slices.DeleteFunc(w.whole(w.deadLetters()), func(letter string) bool { return strings.Contains(letter, w.evidenceTopic()) })
	sameLines(t, "dead letters", field(t, letters, "detail"), []string{fmt.Sprintf("offsets 10 to %d were deleted before they were read", first-1)})
}

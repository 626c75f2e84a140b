//go:build unix

package integration

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

// The successor is frozen for a while, which stands for a long load.
func TestAStoppingInstancePublishesUntilItIsSucceeded(t *testing.T) {
	t.Parallel()
	const leftLog = "left the group; publishing until"
	w := worldOn(t, realServers(t), 1)
	config := w.config(pointInput, "grace: 0s\nchange: {detector: gaussian, mean: 0, sd: 1}", anyPort)
	letters, minutes := w.deadLetters(), 0
	// The long names make a state that is worth handing over. The dead letter shows that the worker still publishes.
	writeMinute := func() {
		var records []*kgo.Record
		for host := range 12_000 {
			value := 0.0
			if host == minutes {
				value = 50
			}
			records = append(records, point(fmt.Sprintf("%0500d", host), minute(minutes), value))
		}
		w.produce(append(records, &kgo.Record{Value: []byte("unreadable")})...)
		minutes++
		letters.waitFor(minutes)
	}
	last, next := w.run(config), w.run(config)
	w.owners(2)
	writeMinute()
	waitForText(t, last.page()+"readyz", "ok")
	waitForText(t, next.page()+"readyz", "ok")
	if _, metrics := fetch(next.page() + "metrics"); strings.Contains(metrics, `role="worker"`) {
		last, next = next, last
	}

	writeMinute()
	next.signal(syscall.SIGSTOP)
	last.signal(syscall.SIGTERM)
	last.waitForLog(leftLog)
	writeMinute()
	waitForText(t, last.page()+"readyz", "stopping")
	next.signal(syscall.SIGCONT)
	if status := last.wait().status; status != 0 {
		t.Fatalf("exit status %d after SIGTERM", status)
	}

	writeMinute()
	writeMinute()
	w.waitForTick(minute(minutes - 2))
	next.stop()
	sameLines(t, "decisions", w.whole(w.decisions()), w.replay(config, "--to", minute(minutes-1).Format(time.RFC3339)))
	if got := len(w.whole(letters)); got != minutes {
		t.Errorf("%d dead letters, want %d", got, minutes)
	}
	if log := next.stderr.String(); strings.Contains(log, leftLog) || strings.Contains(log, rebuildingLog) {
		t.Error("the successor did not go on from the checkpoint, or waited for a successor of its own")
	}
}

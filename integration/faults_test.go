//go:build unix

package integration

import (
	"math/rand/v2"
	"syscall"
	"testing"
	"time"
)

// TestFaults is the quick part. Each subtest ends by comparing what was published with a replay.
func TestFaults(t *testing.T) {
	t.Parallel()
	realServers(t)
	together(t, map[string]func(*testing.T){
		"kill":           killAtRandomMoments,
		"freeze":         freezePastTheSession,
		"scale":          scaleOutAndIn,
		"redis":          redisFailsInEveryWay,
		"redis-sentinel": sentinelFailsOver,
		"redis-cluster":  redisClusterLosesANode,
	})
}

func killAtRandomMoments(t *testing.T) {
	r := newTrial(t, realServers(t))
	instances := []*process{r.instance(), r.instance()}
	for i := range 3 {
		r.keepsUp()
		time.Sleep(rand.N(time.Second)) // which spans a checkpoint and many transactions
		instances[i%2].kill()
		instances[i%2] = r.instance()
	}
	r.verdict(instances...)
}

func freezePastTheSession(t *testing.T) {
	r := newTrial(t, realServers(t))
	instances := []*process{r.instance(), r.instance()}
	for _, p := range instances { // one of them has the aggregator
		r.owners(2)
		r.keepsUp()
		p.signal(syscall.SIGSTOP)
		r.owners(1)
		r.keepsUp()
		p.signal(syscall.SIGCONT) // it still believes that it has its partitions
		p.waitForLog("out of the consumer group")
	}
	r.owners(2)
	r.keepsUp()
	r.verdict(instances...)
	instances[0].logsLittle()
}

func scaleOutAndIn(t *testing.T) {
	r := newTrial(t, realServers(t))
	store := r.redisAt(r.RedisURL)
	instances := []*process{r.instance()}
	owners := r.owners(1)
	r.keepsUp()
	tokens := r.stored(store, "token")

	// Of seven tasks, a second instance must take three, and a third two. One that leaves has no more.
	for _, step := range []struct{ members, mostMoved int }{{2, 4}, {3, 3}, {2, 3}, {1, 4}} {
		last := len(instances) - 1
		if step.members > len(instances) {
			instances = append(instances, r.instance())
		} else {
			instances[last].stop()
			instances = instances[:last]
		}
		nextOwners := r.owners(step.members)
		r.keepsUp()
		nextTokens, moved, before, after := r.stored(store, "token"), 0, shares(owners), shares(nextOwners)
		for task, was := range owners {
			is := nextOwners[task]
			if reloaded := nextTokens[task] != tokens[task]; reloaded != (is != was) {
				t.Errorf("with %d instances, %s: moved %v, but reloaded %v", step.members, task, is != was, reloaded)
			}
			if is != was {
				moved++
				if before[is] > 0 && after[was] > 0 {
					t.Errorf("with %d instances, %s moved between two that stayed", step.members, task)
				}
			}
		}
		if moved == 0 || moved > step.mostMoved || len(after) != step.members {
			t.Errorf("with %d instances, %d tasks moved, and the shares are %v", step.members, moved, after)
		}
		owners, tokens = nextOwners, nextTokens
	}
	r.verdict(instances...)
	instances[0].logsLittle()
}

// shares counts the tasks of each member.
func shares(owners map[string]string) map[string]int {
	tasks := map[string]int{}
	for _, member := range owners {
		tasks[member]++
	}
	return tasks
}

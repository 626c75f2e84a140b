//go:build unix

package integration

import (
	"flag"
	"math/rand/v2"
	"syscall"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

var soakSeed = flag.Uint64("soak-seed", 0, "the seed of the order of the random faults; 0 for a new one")

// privateServers starts a Kafka and a Redis that the test may break.
func privateServers(t *testing.T, options testservers.KafkaOptions) (testservers.Servers, *testservers.Kafka, *testservers.Redis) {
	t.Helper()
	long(t)
	cluster, store := testservers.StartKafka(t, options), testservers.StartRedis(t)
	return testservers.Servers{Brokers: cluster.Brokers, RedisURL: store.URL}, cluster, store
}

func TestSoakBrokerRestart(t *testing.T) {
	servers, broker, _ := privateServers(t, testservers.KafkaOptions{})
	r := newTrial(t, servers)
	stays, leaves := r.instance(), r.instance()
	r.owners(2)
	r.keepsUp()
	broker.Stop(0)
	stays.waitForLog(saysWaiting)
	broker.Start(0)
	r.owners(2)
	r.keepsUp()

	broker.Kill(0)
	leaves.stopsInTime()
	early, late := r.instance(), r.instance()
	early.waitForLog(saysWaiting)
	early.stopsInTime()
	late.waitForLog(saysWaiting)
	broker.Start(0)
	r.owners(2)
	r.keepsUp()
	stays.staysBelow(150)
	r.verdict(stays, late)
	stays.logsLittle()
	t.Log("the log of the instance that stayed:\n" + stays.stderr.String())
}

func TestSoakChangeOfLeader(t *testing.T) {
	servers, cluster, _ := privateServers(t, testservers.KafkaOptions{Nodes: 3})
	r := newTrial(t, servers)
	instances := []*process{r.instance(), r.instance()}
	r.keepsUp()
	// Each node goes once, and with it each leader, group coordinator and transaction coordinator.
	first := r.leader(r.evidenceTopic())
	for i, end := range []func(int){cluster.Kill, cluster.Stop, cluster.Kill} {
		node := (first + i) % 3
		end(node)
		r.keepsUp()
		if leader := r.leader(r.evidenceTopic()); leader == node {
			t.Errorf("node %d still leads", node)
		}
		cluster.Start(node)
		r.waitForReplicas()
	}
	r.keepsUp()
	instances[0].staysBelow(150)
	r.verdict(instances...)
	t.Log("the log of one instance:\n" + instances[0].stderr.String())
}

// TestSoakRandomFaults lets faults overlap: the next comes whether or not the service has recovered.
func TestSoakRandomFaults(t *testing.T) {
	servers, broker, server := privateServers(t, testservers.KafkaOptions{})
	seed := *soakSeed
	if seed == 0 {
		seed = rand.Uint64()
	}
	t.Log("repeat the order of the faults with -soak-seed", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	pause := func(most time.Duration) { time.Sleep(time.Duration(random.Int64N(int64(most)))) }

	r, ctx := newTrial(t, servers), t.Context()
	store := r.redisAt(server.URL)
	instances := []*process{r.instance(), r.instance(), r.instance()}
	r.keepsUp()
	faults := []struct {
		name string
		do   func(i int)
	}{
		{"kill -9", func(i int) { instances[i].kill(); pause(2 * time.Second); instances[i] = r.instance() }},
		{"SIGTERM", func(i int) {
			instances[i].waitForLog("starting") // before that it has no handler
			instances[i].stop()
			pause(2 * time.Second)
			instances[i] = r.instance()
		}},
		{"SIGSTOP", func(i int) {
			instances[i].signal(syscall.SIGSTOP)
			pause(15 * time.Second)
			instances[i].signal(syscall.SIGCONT)
		}},
		{"Redis flushed", func(int) { must(t, store.FlushAll(ctx).Err()) }},
		{"Redis fell back", func(int) {
			must(t, store.Save(ctx).Err())
			pause(3 * time.Second)
			server.Kill()
			pause(3 * time.Second)
			server.Start()
			waitFor(t, "Redis to load", func() bool { return store.Ping(ctx).Err() == nil })
		}},
		{"Redis full", func(int) {
			must(t, store.ConfigSet(ctx, "maxmemory", "1").Err())
			pause(3 * time.Second)
			must(t, store.ConfigSet(ctx, "maxmemory", "0").Err())
		}},
		{"broker killed", func(int) { broker.Kill(0); broker.Start(0) }},
	}
	odds, done := []int{0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 5, 6}, map[string]int{}
	for end := time.Now().Add(*soak); time.Now().Before(end); pause(4 * time.Second) {
		fault := faults[odds[random.IntN(len(odds))]]
		fault.do(random.IntN(len(instances)))
		done[fault.name]++
		if random.IntN(3) == 0 {
			r.keepsUp() // or most faults would hit instances that have no work yet
		}
	}
	t.Log("faults:", done)
	r.owners(len(instances))
	r.verdict(instances...)
}

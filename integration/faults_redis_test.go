//go:build unix

package integration

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

const (
	saysUnsaved = "cannot write checkpoints to Redis"
	saysWaiting = "waiting, and will try again"
	saysRebuilt = "rebuilding the state from the topic"
)

func trialWithRedis(t *testing.T, url string) *trial {
	servers := realServers(t)
	servers.RedisURL = url
	return newTrial(t, servers)
}

func redisFailsInEveryWay(t *testing.T) {
	server := testservers.StartRedis(t)
	r, ctx := trialWithRedis(t, server.URL), t.Context()
	store, p := r.redisAt(server.URL), r.instance()
	restart := func() {
		t.Helper()
		p.staysBelow(150)
		p.stopsInTime()
		p.logsLittle()
		p = r.instance()
	}
	r.waitForCheckpoints(store)

	t.Log("out of memory")
	must(t, store.ConfigSet(ctx, "maxmemory", "1").Err())
	p.waitForLog("raise maxmemory")
	r.keepsUp()
	restart() // the last checkpoints can still be read
	p.waitForLog("raise maxmemory")
	r.keepsUp()
	must(t, store.ConfigSet(ctx, "maxmemory", "0").Err())
	p.waitForLog("checkpoints work again")
	if strings.Contains(p.stderr.String(), saysRebuilt) {
		t.Error("the checkpoints were not used")
	}

	t.Log("flushed")
	must(t, store.FlushAll(ctx).Err())
	r.waitForCheckpoints(store)
	p.stop()
	must(t, store.FlushAll(ctx).Err())
	p = r.instance()
	p.waitForLog(saysRebuilt)
	r.waitForCheckpoints(store)

	t.Log("down, and restarted from an old snapshot")
	must(t, store.Save(ctx).Err())
	r.waitForCheckpoints(store)
	server.Kill()
	p.waitForLog(saysUnsaved)
	r.keepsUp()
	restart()
	p.waitForLog(saysWaiting)
	r.loadGoesOn(20)
	server.Start()
	p.waitForLog("working again")
	r.keepsUp()

	t.Log("restarted under a running instance")
	server.Kill()
	server.Start()
	r.waitForCheckpoints(store)

	t.Log("accepting connections, and answering nothing")
	must(t, store.Do(ctx, "CLIENT", "PAUSE", patience.Milliseconds()).Err())
	r.loadGoesOn(30) // by when every task is in a checkpoint
	r.keepsUp()
	restart()
	p.waitForLog(saysWaiting)
	server.Kill()
	server.Start()
	r.verdict(p)
}

func sentinelFailsOver(t *testing.T) {
	master := testservers.StartRedis(t, "--repl-diskless-sync-delay", "0")
	host, port, _ := net.SplitHostPort(master.Addr)
	replica := testservers.StartRedis(t, "--replicaof", host, port)
	sentinel := testservers.StartRedis(t, "--sentinel")
	r, ctx := trialWithRedis(t, "redis+sentinel://"+sentinel.Addr+"/main"), t.Context()
	copied, watch := r.redisAt(replica.URL), r.redisAt(sentinel.URL)
	waitFor(t, "the replica", func() bool { return strings.Contains(copied.Info(ctx, "replication").Val(), "master_link_status:up") })
	must(t, watch.Do(ctx, "SENTINEL", "MONITOR", "main", host, port, 1).Err())
	must(t, watch.Do(ctx, "SENTINEL", "SET", "main", "down-after-milliseconds", 2000, "failover-timeout", 5000).Err())
	p := r.instance()
	r.waitForCheckpoints(copied)
	waitFor(t, "Sentinel to know the replica", func() bool {
		return strings.Contains(fmt.Sprint(watch.Do(ctx, "SENTINEL", "REPLICAS", "main").Val()), "master-link-status ok")
	})

	master.Kill()
	p.waitForLog(saysUnsaved)
	r.keepsUp()
	r.waitForCheckpoints(copied)
	r.resumesFromCheckpoints(p)
}

func redisClusterLosesANode(t *testing.T) {
	var nodes []*testservers.Redis
	var addresses []string
	for range 3 {
		node := testservers.StartRedis(t, "--cluster-enabled", "yes", "--cluster-node-timeout", "2000")
		nodes, addresses = append(nodes, node), append(addresses, node.Addr)
	}
	r, ctx := trialWithRedis(t, "redis+cluster://"+strings.Join(addresses, ",")), t.Context()
	host, port, _ := net.SplitHostPort(addresses[0])
	for i, node := range nodes {
		client := r.redisAt(node.URL)
		must(t, client.ClusterAddSlotsRange(ctx, i*16384/3, (i+1)*16384/3-1).Err())
		must(t, client.ClusterMeet(ctx, host, port).Err())
	}
	for _, node := range nodes {
		client := r.redisAt(node.URL)
		waitFor(t, "the cluster", func() bool { return strings.Contains(client.ClusterInfo(ctx).Val(), "cluster_state:ok") })
	}
	cluster := redis.NewClusterClient(&redis.ClusterOptions{Addrs: addresses, Protocol: 2, DisableIdentity: true})
	t.Cleanup(func() { _ = cluster.Close() })
	p := r.instance()
	r.waitForCheckpoints(cluster)

	holder := nodes[cluster.ClusterKeySlot(ctx, r.redisKey("aggregator:0", "token")).Val()*3/16384]
	holder.Kill()
	p.waitForLog(saysUnsaved)
	r.keepsUp()
	holder.Start() // empty
	r.waitForCheckpoints(cluster)
	r.resumesFromCheckpoints(p)
}

// resumesFromCheckpoints replaces the instance, and gives the verdict.
func (r *trial) resumesFromCheckpoints(p *process) {
	r.t.Helper()
	p.stop()
	p = r.instance()
	r.keepsUp()
	r.verdict(p)
	if strings.Contains(p.stderr.String(), saysRebuilt) {
		r.t.Error("the checkpoints were not used")
	}
}

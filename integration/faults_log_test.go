//go:build unix

package integration

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

const (
	saysTruncated = "lost records that were already read"
	saysMadeAnew  = "deleted and made again"
)

// junk returns unreadable records, so that the dead letters tell which were read, and how often.
func junk(name string, n int) (records []*kgo.Record) {
	for i := range n {
		records = append(records, &kgo.Record{Key: fmt.Append(nil, name, i), Value: []byte("unreadable")})
	}
	return records
}

// wantLetters waits for one dead letter about each of the records, and wants no others.
func (w *world) wantLetters(records ...[]*kgo.Record) {
	w.t.Helper()
	var want []string
	for _, r := range slices.Concat(records...) {
		want = append(want, string(r.Key))
	}
	letters := w.deadLetters()
	last := fmt.Sprintf(`"key":%q`, want[len(want)-1])
	waitFor(w.t, "the last dead letter", func() bool { return strings.Contains(strings.Join(letters.values(), ""), last) })
	sameLines(w.t, "dead letters", field(w.t, w.whole(letters), "key"), want)
}

func (p *process) wantLogged(text string, times int) {
	p.t.Helper()
	if log := p.stderr.String(); strings.Count(log, text) != times {
		p.t.Errorf("want %q %d times in the log:\n%s", text, times, log)
	}
}

func TestOnBrokersOfTheirOwn(t *testing.T) {
	if testing.Short() {
		t.Skip("starts and restarts brokers")
	}
	t.Parallel()
	together(t, map[string]func(*testing.T){"a truncated log": truncatedLog, "an upgrade that brings topic ids": upgradeToTopicIDs})
}

// The broker loses the end of two topics, which then grow past their readers' offsets. One reader is
// frozen meanwhile, and the other starts afterwards.
func truncatedLog(t *testing.T) {
	servers := realServers(t)
	broker := testservers.StartKafka(t, testservers.KafkaOptions{})
	servers.Brokers = broker.Brokers
	kept, lost, fresh := junk("kept", 100), junk("lost", 500), junk("new", 600)
	begin := func() (*world, *process) {
		w := worldOn(t, servers, 1)
		instance := w.run(w.patientConfig())
		w.produce(junk("kept", 100)...)
		w.produce(junk("lost", 500)...)
		return w, instance
	}
	running, frozen := begin()
	restarted, stopped := begin()
	running.wantLetters(kept, lost)
	restarted.wantLetters(kept, lost)
	stopped.stop()
	frozen.signal(syscall.SIGSTOP)

	broker.Kill(0)
	for _, w := range []*world{running, restarted} {
		broker.Truncate(0, w.name, 0, 100)
	}
	broker.Start(0)
	for _, w := range []*world{running, restarted} {
		w.client = w.newClient()
		w.produce(junk("new", 600)...)
	}
	frozen.signal(syscall.SIGCONT)
	for w, instance := range map[*world]*process{running: frozen, restarted: restarted.run(restarted.patientConfig())} {
		w.wantLetters(kept, lost, fresh)
		instance.wantLogged(saysTruncated, 1)
		instance.wantLogged("from=600 to=100", 1)
	}
}

// patientConfig lets an instance keep its partitions through a restart of the broker.
func (w *world) patientConfig() string {
	return writeFile(w.t, "shiftwatch.yaml", fmt.Sprintf(`
kafka: {brokers: [%s], group: %s, session_timeout: 2m}
redis: {url: %q}
http: {listen: ""}
monitors: [{name: %[2]s, input: {topic: %[2]s, %[4]s}, idle_after: 1d, change: {detector: gaussian, mean: 0, sd: 1}}]
`, strings.Join(w.Brokers, ", "), w.name, w.RedisURL, pointInput))
}

// One instance runs through the upgrade, and another is stopped for it.
func upgradeToTopicIDs(t *testing.T) {
	servers := realServers(t)
	broker := testservers.StartOldKafka(t, "2.7")
	servers.Brokers = broker.Brokers
	running, restarted := worldOn(t, servers, 1), worldOn(t, servers, 1)
	instances := map[*world]*process{}
	for _, w := range []*world{running, restarted} {
		instances[w] = w.run(w.patientConfig())
		w.produce(append(junk("old", 10), fleet(5, 0, 30)...)...)
	}
	for w := range instances {
		w.waitForTick(minute(27))
		contains(t, w.mark(w.name, 0), `"topic_id":""`)
	}
	instances[restarted].stop()

	broker.Restart("2.8")
	instances[restarted] = restarted.run(restarted.patientConfig())
	for w, instance := range instances {
		waitFor(t, "the id in the mark", func() bool { note := w.mark(w.name, 0); return note != "" && !strings.Contains(note, `"topic_id":""`) })
		w.produce(append(fleet(5, 30, 60), junk("new", 10)...)...)
		w.waitForTick(minute(57))
		w.wantLetters(junk("old", 10), junk("new", 10))
		sameLines(t, "decisions", w.whole(w.decisions()), w.replay(w.patientConfig(), "--to", minute(58).Format(time.RFC3339)))
		instance.wantLogged(saysMadeAnew, 0)
		instance.wantLogged("level=ERROR", 0)
	}

	instances[restarted].stop()
	restarted.deleteTopic(restarted.name)
	waitFor(t, "the mark to go", func() bool { return restarted.mark(restarted.name, 0) == "" })
	restarted.createDeleted(kmsg.CreateTopicsRequestTopic{Topic: restarted.name, NumPartitions: 1, ReplicationFactor: 1})
	restarted.produce(junk("anew", 400)...)
	last := restarted.run(restarted.patientConfig())
	restarted.wantLetters(junk("old", 10), junk("new", 10), junk("anew", 400))
	last.wantLogged(saysMadeAnew, 1)
}

func TestReplayGoesBackToWhereTheLogsDiverge(t *testing.T) {
	t.Parallel()
	broker, servers := testservers.StartDiverging(t), testservers.Shared(t)
	servers.Brokers = broker.ListenAddrs()
	w := worldOn(t, servers, 1)
	w.produce(junk("kept", 10)...)
	broker.Elect(kafka.AppendBatch(nil, 0, slices.Repeat([]kafka.Message{{Value: []byte("unreadable")}}, 100)))
	w.produce(fleet(5, 0, 30)...)
	config := w.config(pointInput, gaussian)
	first := succeed(t, "replay", "--config", config, "--format", "jsonl")
	contains(t, first.stderr, "lost the records that were read from offset 10 on")
	contains(t, first.stdout, `"raised"`)
	sameLines(t, "decisions", first.lines(), w.replay(config))
}

// createDeleted makes a topic again, as soon as its deletion is over.
func (w *world) createDeleted(topic kmsg.CreateTopicsRequestTopic) {
	w.t.Helper()
	request := &kmsg.CreateTopicsRequest{TimeoutMillis: 10000, Topics: []kmsg.CreateTopicsRequestTopic{topic}}
	waitFor(w.t, "the topic to be made again", func() bool {
		response, err := request.RequestWith(w.t.Context(), w.client)
		return err == nil && response.Topics[0].ErrorCode == 0
	})
}

func TestSoakUncleanElection(t *testing.T) {
	// The monitor's own topics, and Kafka's, are on all three nodes. The input is on two.
	servers, cluster, _ := privateServers(t, testservers.KafkaOptions{Nodes: 3})
	w := worldOn(t, servers, 1)
	w.deleteTopic(w.name)
	w.createDeleted(kmsg.CreateTopicsRequestTopic{
		Topic: w.name, NumPartitions: -1, ReplicationFactor: -1,
		ReplicaAssignment: []kmsg.CreateTopicsRequestTopicReplicaAssignment{{Replicas: []int32{0, 1}}},
		Configs: []kmsg.CreateTopicsRequestTopicConfig{
			{Name: "unclean.leader.election.enable", Value: new("true")}, {Name: "min.insync.replicas", Value: new("1")},
		},
	})
	instance := w.run(w.patientConfig())
	w.produce(junk("kept", 100)...)
	w.wantLetters(junk("kept", 100))
	cluster.Stop(1)
	w.produce(junk("lost", 500)...)
	w.wantLetters(junk("kept", 100), junk("lost", 500))

	instance.signal(syscall.SIGSTOP)
	cluster.Kill(0)
	cluster.Start(1)
	w.client = w.newClient()
	w.produce(junk("new", 600)...)
	cluster.Start(0)
	instance.signal(syscall.SIGCONT)
	w.wantLetters(junk("kept", 100), junk("lost", 500), junk("new", 600))
	instance.wantLogged("from=600 to=100", 1)
}

// The dead letters earn throttles far longer than a request's time-out.
func TestSoakQuotas(t *testing.T) {
	servers, _, _ := privateServers(t, testservers.KafkaOptions{})
	w := worldOn(t, servers, 1)
	quotas := &kmsg.AlterClientQuotasRequest{Entries: []kmsg.AlterClientQuotasRequestEntry{{
		Entity: []kmsg.AlterClientQuotasRequestEntryEntity{{Type: "client-id", Name: new("shiftwatch")}},
		Ops:    []kmsg.AlterClientQuotasRequestEntryOp{{Key: "producer_byte_rate", Value: 4000}, {Key: "consumer_byte_rate", Value: 30_000}},
	}}}
	altered, err := quotas.RequestWith(t.Context(), w.client)
	must(t, err)
	must(t, kerr.ErrorForCode(altered.Entries[0].ErrorCode))
	records := junk("large", 300)
	for _, r := range records {
		for range 50 {
			r.Value = append(r.Value, rand.Text()...)
		}
		w.produce(r)
	}
	w.produce(fleet(5, 0, 30)...)
	config := w.config(pointInput, gaussian)
	instance := w.run(config)
	w.wantLetters(records)
	w.waitForTick(minute(29))
	sameLines(t, "decisions", w.whole(w.decisions()), w.replay(config))
	contains(t, instance.stderr.String(), "producer_byte_rate", "consumer_byte_rate")
	instance.wantLogged("i/o timeout", 0)
	if log := instance.stderr.String(); strings.Count(log, "throttles") > 6 {
		t.Errorf("the log is long:\n%s", log)
	}
}

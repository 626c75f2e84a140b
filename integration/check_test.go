package integration

import (
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// checks runs the command, which must end with the status and say each part.
func checks(t *testing.T, config string, status int, parts ...string) result {
	t.Helper()
	r := call(t, "check", "--config", config)
	contains(t, r.stdout+r.stderr, parts...)
	if r.status != status {
		t.Errorf("exit status %d, want %d\n%s%s", r.status, status, r.stdout, r.stderr)
	}
	return r
}

func (w *world) lists(topic string) bool {
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: &topic}}
	response, err := request.RequestWith(w.t.Context(), w.client)
	must(w.t, err)
	return response.Topics[0].ErrorCode != kerr.UnknownTopicOrPartition.Code
}

// checkableWorld returns once the broker has heard of the new topic, which the controller does first.
// It has a registry only if that is real: the stand-in lacks the request that check tries.
func checkableWorld(t *testing.T, partitions int) *world {
	w := newWorld(t, partitions)
	if !w.RealRegistry {
		w.RegistryURL = ""
	}
	waitFor(t, "the topic to be listed", func() bool { return w.lists(w.name) })
	return w
}

// endOf returns the end of a topic's first partition.
func (w *world) endOf(topic string) int64 {
	w.t.Helper()
	partition := kmsg.NewListOffsetsRequestTopicPartition()
	partition.Timestamp = -1
	request := kmsg.NewPtrListOffsetsRequest()
	request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: topic, Partitions: []kmsg.ListOffsetsRequestTopicPartition{partition}}}
	response, err := request.RequestWith(w.t.Context(), w.client)
	must(w.t, err)
	must(w.t, kerr.ErrorForCode(response.Topics[0].Partitions[0].ErrorCode))
	return response.Topics[0].Partitions[0].Offset
}

func TestCheckExplainsAndCreatesNothing(t *testing.T) {
	t.Parallel()
	w := checkableWorld(t, 2)
	config := w.config(pointInput, "change: {patience: 1w}\nanomaly:")
	isUnsettled(t, config, "has no committed record yet")

	w.produce(append(fleet(10, 0, 50), &kgo.Record{Value: []byte("{")}, point("host-1", minute(3), 0))...)
	checks(t, config, 0, "10 streams", "A stream is judged after", "takes 7d or more on average", "one healthy point in 1,000", "about 14 false alerts a day",
		"1 record (0.2%) would be dead-lettered as garbled", "dead-lettered as late", "Give Redis", "It will create", w.name+".decisions", "starts afresh")
	if w.lists(w.name + ".decisions") {
		t.Error("check has created a topic")
	}

	checks(t, w.config("stream: host, time: ts, values: valeu", ""), 1, "missing_field", "it has host, ts, value", "It would not work.")
	checks(t, w.config("stream: host, time: ts, values: [value, valeu]", ""), 0, "No sampled record has valeu")
	checks(t, w.config("time: ts, filter: {host: nobody}", ""), 1, "No sampled record gives a value")
	checks(t, w.config("stream: ts, time: ts", ""), 1, "input.repartition: true")
	checks(t, w.config(pointInput, "tock: 1m"), 2, "tock")
	absent := *w
	absent.name = testservers.Name("absent")
	checks(t, absent.config(pointInput, ""), 1, "does not exist")
}

func TestCheckFailsAMonitorThatWouldWatchTheWrongThing(t *testing.T) {
	t.Parallel()
	w := checkableWorld(t, 2)
	var records []*kgo.Record
	for n := range 60 {
		const list = `[{"values":[%d],"dstypes":["gauge"],"dsnames":["value"],"time":%d,"interval":60,"host":"h%d","plugin":"cpu","type":"percent"}]`
		records = append(records, &kgo.Record{Key: fmt.Append(nil, n), Value: fmt.Appendf(nil, list, n*n%17, minute(n/3).Unix(), n%3)})
	}
	w.produce(records...)
	checks(t, w.config("stream: host, time: time, values: interval, repartition: true", ""), 1, "only constants", "Set input.format: collectd", "It would not work.")
	checks(t, w.config("", ""), 0, "3 streams", ".repartition", "It would work.")
}

func TestCheckAddsUpFamiliesAndWarnsOfALargeOne(t *testing.T) {
	t.Parallel()
	w := checkableWorld(t, 2)
	w.produce(fleet(250, 0, 15)...)
	checks(t, w.config(pointInput, ""), 0, "the sample is one family, of 250 streams", "needs 250 times the evidence", "with 1 warning")
	checks(t, w.config(pointInput, "change: {per: host, patience: 10d}\nincidents:"), 0,
		"250 families, the largest of 1 stream", "up to about 25 false alerts a day", "pages are rationed to about one in 1d", "It would work.")
	checks(t, w.config(pointInput, "change: {per: zone}"), 2, `change.per has "zone"`)
}

func TestCheckLeavesARunningServiceAlone(t *testing.T) {
	t.Parallel()
	w := checkableWorld(t, 1)
	config := w.config(pointInput, gaussian)
	w.produce(fleet(4, 0, 20)...)
	service := w.run(config)
	w.waitUntilDecided(config, minute(19))

	// A fenced task would recover by itself, so the proof is in the ids' epochs.
	epochs := func() (all []int16) {
		request := kmsg.NewPtrDescribeTransactionsRequest()
		request.TransactionalIDs = []string{w.name + "." + w.name + ".worker-0", w.name + "." + w.name + ".aggregator-0"}
		response, err := request.RequestWith(t.Context(), w.client)
		must(t, err)
		for _, state := range response.TransactionStates {
			must(t, kerr.ErrorForCode(state.ErrorCode))
			all = append(all, state.ProducerEpoch)
		}
		return all
	}
	before := epochs()
	checks(t, config, 0, "has 1 member already", "Its stored state, of 4 streams, fits")
	checks(t, w.config(pointInput, gaussian+"\ntick: 5m"), 2, "tick", "state reset", "It would not start.")
	if after := epochs(); len(after) != 2 || before[0]+before[1] != after[0]+after[1] {
		t.Errorf("the producers' epochs went from %v to %v", before, after)
	}
	w.produce(fleet(4, 20, 40)...)
	want := w.replay(config)
	sameLines(t, "the decisions", w.decisions().waitFor(len(want)), want)
	service.stop()
}

func TestCheckNamesTheSchemaVersionThatRunPublishes(t *testing.T) {
	t.Parallel()
	w := worldOn(t, realServers(t), 1)
	waitFor(t, "the topic to be listed", func() bool { return w.lists(w.name) })
	w.produce(fleet(10, 0, 80)...)
	unstated := w.config(pointInput, gaussian+"\noutput: {format: avro}")
	first := w.config(pointInput, gaussian+"\noutput: {format: avro, schema_version: 1}")
	isUnsettled(t, unstated, "Registering version 2", "publishes nothing")

	service := w.run(first)
	w.decisions().waitFor(1)
	service.stop()
	checks(t, first, 0, "published in version 1 of")
	checks(t, unstated, 0, "Registering version 2", "published in version 1, which it has")

	service = w.run(unstated)
	w.produce(fleet(10, 80, 90)...)
	w.waitUntilDecided(unstated, minute(89))
	service.stop()
	checks(t, unstated, 0, "published in version 2 of")
}

func TestCheckTriesRedis(t *testing.T) {
	t.Parallel()
	w := checkableWorld(t, 1)
	w.produce(fleet(4, 0, 20)...)
	redis := testservers.StartRedis(t, "--maxmemory-policy", "allkeys-lru", "--user", "reader", "on", ">reader-secret", "~*", "+@read", "+@connection")
	w.RedisURL = redis.URL
	checks(t, w.config(pointInput, ""), 0, "allkeys-lru", "Set it to noeviction")
	if keys, err := w.redisAt(redis.URL).DBSize(t.Context()).Result(); keys != 0 || err != nil {
		t.Errorf("check has left %d keys; error %v", keys, err)
	}
	for login, says := range map[string]string{"reader:reader-secret": "cannot keep a checkpoint", "reader:wrong-secret": "check the user name and password"} {
		w.RedisURL = "redis://" + login + "@" + redis.Addr
		if r := checks(t, w.config(pointInput, ""), 1, says); strings.Contains(r.stdout+r.stderr, "-secret") {
			t.Errorf("the password is in:\n%s%s", r.stdout, r.stderr)
		}
	}
}

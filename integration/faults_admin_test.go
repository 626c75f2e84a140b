//go:build unix

package integration

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func (w *world) evidenceTopic() string { return w.name + "." + w.name + ".evidence" }

// standing is what the aggregator's mark says.
type standing struct {
	Decided time.Time
	Streams int
	Open    int
}

// mark returns the note of a partition's mark. It is empty where there is none, or Kafka does not answer.
func (w *world) mark(topic string, partition int32) string {
	request := kmsg.NewPtrOffsetFetchRequest()
	request.Group = w.name + "." + w.name + ".marks"
	request.Topics = []kmsg.OffsetFetchRequestTopic{{Topic: topic, Partitions: []int32{partition}}}
	response, err := request.RequestWith(w.t.Context(), w.client)
	if err != nil || len(response.Topics) == 0 || response.Topics[0].Partitions[0].Metadata == nil {
		return ""
	}
	return *response.Topics[0].Partitions[0].Metadata
}

// standing costs far less than `state show`.
func (w *world) standing() standing {
	var mark struct{ Health standing }
	if note := w.mark(w.evidenceTopic(), 0); note != "" {
		must(w.t, json.Unmarshal([]byte(note), &mark))
	}
	return mark.Health
}

func (w *world) waitForTick(tick time.Time) {
	w.t.Helper()
	waitFor(w.t, "the tick of "+tick.String(), func() bool {
		time.Sleep(75 * time.Millisecond) // a dozen tests ask the one broker
		return !w.standing().Decided.Before(tick)
	})
}

// owners waits for the group to settle with so many members, and returns the member of each task.
func (w *world) owners(members int) (owners map[string]string) {
	w.t.Helper()
	request := kmsg.NewPtrDescribeGroupsRequest()
	request.Groups = []string{w.name}
	waitFor(w.t, fmt.Sprint("a group of ", members), func() bool {
		time.Sleep(75 * time.Millisecond)
		response, err := request.RequestWith(w.t.Context(), w.client)
		if err != nil || response.Groups[0].State != "Stable" || len(response.Groups[0].Members) != members {
			return false
		}
		owners = map[string]string{}
		for _, member := range response.Groups[0].Members {
			var assignment kmsg.ConsumerMemberAssignment
			must(w.t, assignment.ReadFrom(member.MemberAssignment))
			for _, topic := range assignment.Topics {
				role := map[string]string{w.name: "worker", w.evidenceTopic(): "aggregator"}[topic.Topic]
				for _, partition := range topic.Partitions {
					owners[fmt.Sprint(role, ":", partition)] = member.MemberID
				}
			}
		}
		return true
	})
	return owners
}

// leader returns the broker that leads a topic's first partition.
func (w *world) leader(topic string) (node int) {
	w.t.Helper()
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: &topic}}
	waitFor(w.t, "a leader of "+topic, func() bool {
		response, err := request.RequestWith(w.t.Context(), w.client)
		if err != nil || len(response.Topics[0].Partitions) == 0 {
			return false
		}
		node = int(response.Topics[0].Partitions[0].Leader)
		return node >= 0
	})
	return node
}

// waitForReplicas waits until another broker can fail without a partition going below its minimum.
func (w *world) waitForReplicas() {
	w.t.Helper()
	behind := func(p kmsg.MetadataResponseTopicPartition) bool { return len(p.ISR) < len(p.Replicas) }
	waitFor(w.t, "every replica to catch up", func() bool {
		response, err := kmsg.NewPtrMetadataRequest().RequestWith(w.t.Context(), w.client)
		return err == nil && !slices.ContainsFunc(response.Topics, func(t kmsg.MetadataResponseTopic) bool { return slices.ContainsFunc(t.Partitions, behind) })
	})
}

func (w *world) deleteTopic(name string) {
	w.t.Helper()
	request := kmsg.NewPtrDeleteTopicsRequest()
	request.TopicNames, request.Topics = []string{name}, []kmsg.DeleteTopicsRequestTopic{{Topic: &name}}
	response, err := request.RequestWith(w.t.Context(), w.client)
	must(w.t, err)
	must(w.t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	w.client = w.newClient() // the old one holds on to the topic's id
}

func (w *world) growTopic(partitions int) {
	w.t.Helper()
	request := kmsg.NewPtrCreatePartitionsRequest()
	request.Topics = []kmsg.CreatePartitionsRequestTopic{{Topic: w.name, Count: int32(partitions)}}
	response, err := request.RequestWith(w.t.Context(), w.client)
	must(w.t, err)
	must(w.t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	w.waitForPartitions(partitions)
}

func (w *world) waitForPartitions(partitions int) {
	w.t.Helper()
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: &w.name}}
	waitFor(w.t, "the new partitions", func() bool {
		response, err := request.RequestWith(w.t.Context(), w.client)
		return err == nil && len(response.Topics[0].Partitions) == partitions
	})
	w.client = w.newClient()
}

// expire does to all of a topic's first partition what retention would, and returns its new start.
func (w *world) expire(topic string) int64 {
	w.t.Helper()
	request := kmsg.NewPtrDeleteRecordsRequest()
	request.Topics = []kmsg.DeleteRecordsRequestTopic{{Topic: topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Offset: -1}}}}
	response, err := request.RequestWith(w.t.Context(), w.client)
	must(w.t, err)
	must(w.t, kerr.ErrorForCode(response.Topics[0].Partitions[0].ErrorCode))
	return response.Topics[0].Partitions[0].LowWatermark
}

// produceTo writes records to one partition, whatever their keys.
func (w *world) produceTo(partition int, records ...*kgo.Record) {
	w.t.Helper()
	for _, r := range records {
		r.Partition = int32(partition)
	}
	w.produceWith(w.newClient(kgo.RecordPartitioner(kgo.ManualPartitioner())), records...)
}

func (w *world) redisAt(url string) *redis.Client {
	w.t.Helper()
	options, err := redis.ParseURL(url)
	must(w.t, err)
	options.Protocol, options.DisableIdentity = 2, true
	client := redis.NewClient(options)
	w.t.Cleanup(func() { _ = client.Close() })
	return client
}

// redisKey names a part of what is stored for a task, such as "worker:0".
func (w *world) redisKey(task, part string) string {
	return fmt.Sprintf("%s:{%[1]s:%s}:%s", w.name, task, part)
}

// stored returns, by task, a value that changes with each save ("checkpoint") or each load ("token").
func (r *trial) stored(client redis.Cmdable, part string) map[string]string {
	tasks := []string{"aggregator:0"}
	for partition := range trialPartitions {
		tasks = append(tasks, fmt.Sprint("worker:", partition))
	}
	values := map[string]string{}
	for _, task := range tasks {
		key := r.redisKey(task, part)
		if part == "token" {
			values[task] = client.Get(r.t.Context(), key).Val()
		} else {
			values[task] = client.HGet(r.t.Context(), key, "id").Val()
		}
	}
	return values
}

// waitForCheckpoints waits for every task to write a new checkpoint.
func (r *trial) waitForCheckpoints(client redis.Cmdable) {
	r.t.Helper()
	before := r.stored(client, "checkpoint")
	waitFor(r.t, "new checkpoints", func() bool {
		time.Sleep(75 * time.Millisecond)
		now := r.stored(client, "checkpoint")
		maps.DeleteFunc(before, func(task, id string) bool { return now[task] != "" && now[task] != id })
		return len(before) == 0
	})
}

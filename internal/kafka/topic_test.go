package kafka

import (
	"testing"
	"time"
)

func TestEnsureTopicCreatesOnce(t *testing.T) {
	f := shared(t)
	name := f.topic(3, "retention.ms=86400000")
	must(t, f.EnsureTopic(f.ctx, TopicSpec{Name: name, Partitions: 5}))
	first, err := f.Topic(f.ctx, name)
	if err != nil || first.Partitions != 3 || len(first.ID) != 22 {
		t.Errorf("the topic is %+v, %v", first, err)
	}
	config, err := f.TopicConfig(f.ctx, name)
	if err != nil || config["retention.ms"] != "86400000" || config["cleanup.policy"] != "delete" {
		t.Errorf("its settings are %v, %v", config, err)
	}

	f.deleteTopic(name)
	_, err = f.Topic(f.ctx, name)
	wantError(t, err, ErrNoTopic, name)
	_, err = f.TopicConfig(f.ctx, name)
	wantError(t, err, ErrNoTopic, name)
	wantError(t, f.Produce(f.ctx, messages(name, "a")), ErrNoTopic, name)

	must(t, f.EnsureTopic(f.ctx, TopicSpec{Name: name, Partitions: 3}))
	if second, err := f.Topic(f.ctx, name); err != nil || second.ID == first.ID {
		t.Errorf("made again, the topic is %+v, %v; it was %+v", second, err, first)
	}
}

func TestOffsetAt(t *testing.T) {
	f := shared(t)
	topic := f.topic(1)
	for _, second := range []int64{10, 20, 30} {
		must(t, f.Produce(f.ctx, []Message{{Topic: topic, Time: time.Unix(second, 0)}}))
	}
	for at, want := range map[time.Time]int64{{}: 0, time.UnixMilli(-1): 0, time.Unix(20, 0): 1, time.Unix(21, 0): 2, time.Unix(31, 0): 3} {
		if got, err := f.OffsetAt(f.ctx, topic, 0, at); got != want || err != nil {
			t.Errorf("at %v, the offset is %d, %v; want %d", at, got, err, want)
		}
	}
}

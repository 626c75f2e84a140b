package kafka

import (
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

func TestATopicKeepsTheTuningThatTheBrokerTakes(t *testing.T) {
	f := shared(t)
	if !f.real {
		t.Skip("the embedded broker takes any value")
	}
	spec := TopicSpec{
		Name: testservers.Name("tuned"), Partitions: 1,
		Config: map[string]string{"cleanup.policy": "compact"},
		Tuning: map[string]string{"segment.bytes": "1", "segment.ms": "3600000", "unheard.of": "1"},
	}
	untuned, err := f.TryTopic(f.ctx, spec)
	if err != nil || !strings.Contains(untuned, "optional segment.bytes and unheard.of, as the broker answered Invalid Config") {
		t.Errorf("the trial gives %q, %v", untuned, err)
	}
	_, err = f.Topic(f.ctx, spec.Name)
	wantError(t, err, ErrNoTopic)

	must(t, f.EnsureTopic(f.ctx, spec))
	config, err := f.TopicConfig(f.ctx, spec.Name)
	if err != nil || config["cleanup.policy"] != "compact" || config["segment.ms"] != "3600000" {
		t.Errorf("its settings are %v, %v", config, err)
	}
}

func TestWhatWasRefusedIsNotAdvised(t *testing.T) {
	f := shared(t)
	err := f.EnsureTopic(f.ctx, TopicSpec{Name: testservers.Name("refused"), Partitions: 0})
	wantError(t, err, ErrNotAllowed, "the broker answered Invalid Partition")
	if strings.Contains(err.Error(), "--partitions") {
		t.Errorf("it advises what was refused: %v", err)
	}
}

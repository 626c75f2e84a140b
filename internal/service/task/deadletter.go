package task

import (
	"encoding/json"
	"math"
	"slices"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// deadLetter is a record of the dead-letter topic, as docs/records.md describes it.
type deadLetter struct {
	Monitor   string `json:"monitor"`
	Reason    string `json:"reason"`
	Detail    string `json:"detail"`
	Topic     string `json:"topic"`
	Partition int    `json:"partition"`
	Offset    int64  `json:"offset"`

	Stream   string    `json:"stream,omitempty"`
	Time     time.Time `json:"time,omitzero"`
	Observed *float64  `json:"observed,omitempty"`

	Key         string `json:"key,omitempty"`
	KeyBase64   []byte `json:"key_base64,omitempty"`
	Value       string `json:"value,omitempty"`
	ValueBase64 []byte `json:"value_base64,omitempty"`
	Truncated   bool   `json:"truncated,omitempty"`
}

// Even at the six bytes that JSON may take for one, a letter stays under the broker's limit.
const maxLetterKey, maxLetterValue, maxLetterDetail = 4 << 10, 64 << 10, 2 << 10

// with adds the record itself.
func (l deadLetter) with(key, value []byte) deadLetter {
	l.Truncated = len(key) > maxLetterKey || len(value) > maxLetterValue
	l.Key, l.KeyBase64 = textOrBytes(key[:min(len(key), maxLetterKey)])
	l.Value, l.ValueBase64 = textOrBytes(value[:min(len(value), maxLetterValue)])
	return l
}

func textOrBytes(data []byte) (string, []byte) {
	binary := func(b byte) bool { return b < ' ' && !unicode.IsSpace(rune(b)) }
	if utf8.Valid(data) && !slices.ContainsFunc(data, binary) {
		return string(data), nil
	}
	return "", data
}

// about adds what was read from the record.
func (l deadLetter) about(o processor.Observation) deadLetter {
	l.Stream, l.Time = string(o.Stream[:min(len(o.Stream), maxLetterKey)]), time.Unix(0, o.Time).UTC()
	if math.Abs(o.Value) <= math.MaxFloat64 {
		l.Observed = &o.Value
	}
	return l
}

// deadLetter counts and sends a letter about a record of the task's partition.
func (t *Task) deadLetter(l deadLetter) {
	if t.recovering() {
		return
	}
	l.Monitor = t.monitor.Name
	l.Topic = t.source
	l.Partition = t.key.Partition
	l.Detail = l.Detail[:min(len(l.Detail), maxLetterDetail)]
	value, _ := json.Marshal(l) // nothing in a letter can fail to encode
	t.send(kafka.Message{Topic: t.monitor.Output.DeadLetters, Partition: -1, Key: []byte(l.Monitor + "/" + l.Reason), Value: value})
	if t.position.DeadLetters == nil {
		t.position.DeadLetters = map[string]int64{}
	}
	t.position.DeadLetters[l.Reason]++
	t.status.tally.deadLetter(l.Reason, l.Detail)
}

package task

import (
	"cmp"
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

// rawRecords keeps a batch's records, since one is known to be late only after its page has moved on.
type rawRecords struct {
	data  []byte
	spans []rawSpan // by offset
}

type rawSpan struct {
	offset          int64
	key, value, end int32
}

func (r *rawRecords) add(record *kafka.Record) {
	key := len(r.data)
	r.data = append(r.data, record.Key[:min(len(record.Key), maxLetterKey+1)]...)
	value := len(r.data)
	r.data = append(r.data, record.Value[:min(len(record.Value), maxLetterValue+1)]...)
	r.spans = append(r.spans, rawSpan{record.Offset, int32(key), int32(value), int32(len(r.data))})
}

func (r *rawRecords) full() bool { return len(r.data) >= 128<<10 || len(r.spans) >= batchSize }

func (r *rawRecords) find(offset int64) (key, value []byte, found bool) {
	i, found := slices.BinarySearchFunc(r.spans, offset, func(s rawSpan, offset int64) int { return cmp.Compare(s.offset, offset) })
	if !found {
		return nil, nil, false
	}
	s := r.spans[i]
	return r.data[s.key:s.value], r.data[s.value:s.end], true
}

func (r *rawRecords) reset() { r.data, r.spans = r.data[:0], r.spans[:0] }

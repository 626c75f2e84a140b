package task

import (
	"fmt"
	"strings"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// The alerts topic lets any instance show and deliver a monitor's alerts. The aggregator writes it in
// the transaction that publishes the decisions. It is compacted, and has two kinds of key:
//
//   - open/KIND/STREAM holds an alert's raising until a tombstone ends it, however old it gets;
//   - past/SLOT holds any raising or clearing until another falls into the same slot.
//
// So the topic, and the time that a new instance takes to read it, do not grow with the years.
const (
	openPrefix = "open/"
	pastSlots  = 1 << 14

	// MaxOpenAlerts is the most open alerts of one kind that a tick writes, and that a reader holds.
	MaxOpenAlerts = 10_000
	// maxPastAlerts is the most decisions of one kind and status that a tick writes to the slots.
	maxPastAlerts = 200
)

// noticeFormat is that of the alerts topic's values. An open alert's notice can outlive many releases.
var noticeFormat = wire.Format[Notice]{
	Name: "notice",
	Migrations: []func(*Notice){
		nil, // version 2 adds the pattern and the reason
	},
}

// Notice is a record of the alerts topic.
type Notice struct {
	// Key names the open alert that the notice begins or ends. It is empty for a notice of the past.
	Key string
	// Decision is nil where the notice ends an alert. It has the fields that are not published, too.
	Decision *processor.Decision
	// Epoch is that of the aggregator's mark. No alert outlasts the epoch in which it was raised.
	Epoch   int64
	Written time.Time
}

// notices counts what the latest tick has written to the alerts topic.
type notices struct {
	tick    time.Time
	written map[Outcome]int
}

// Notices returns a function that turns a monitor's decisions, in order, into records of its alerts topic.
func (m Monitor) Notices(send func(kafka.Message)) func(d *processor.Decision, epoch int64) {
	var n notices
	topic := m.Alerts()
	write := func(key string, value []byte) { send(kafka.Message{Topic: topic, Key: []byte(key), Value: value}) }
	return func(d *processor.Decision, epoch int64) {
		if d.Status != processor.Raised && d.Status != processor.Cleared {
			return
		}
		rank, key := n.count(d), openPrefix+string(d.Kind)+"/"+d.Stream
		if d.Status == processor.Raised && d.Kind != processor.KindAnomaly && rank <= MaxOpenAlerts {
			write(key, encodeNotice(d, epoch))
		}
		if rank <= maxPastAlerts {
			write(fmt.Sprint("past/", xxh3.HashString(d.ID())%pastSlots), encodeNotice(d, epoch))
		}
		// Which raisings were written is not remembered, so every clearing gets its tombstone.
		if d.Status == processor.Cleared {
			write(key, nil)
		}
	}
}

func (n *notices) count(d *processor.Decision) int {
	if n.written == nil || !d.Time.Equal(n.tick) {
		n.tick, n.written = d.Time, map[Outcome]int{}
	}
	outcome := Outcome{d.Kind, d.Status}
	n.written[outcome]++
	return n.written[outcome]
}

// encodeNotice keeps to version 1 where that holds the whole decision, since an instance passes over the
// notices of a version that it does not know, and would not show or deliver their alerts.
func encodeNotice(d *processor.Decision, epoch int64) []byte {
	format := noticeFormat
	if d.Pattern == "" && d.Reason == "" {
		format.Migrations = nil
	}
	c := wire.Writer(make([]byte, 0, 256+40*len(d.History)))
	format.Code(c, &Notice{Decision: d, Epoch: epoch}, (*Notice).code)
	return c.Written()
}

// ParseNotice reads a record of the alerts topic.
func ParseNotice(r *kafka.Record) (Notice, error) {
	n := Notice{Written: time.Unix(0, r.Time)}
	if key := string(r.Key); strings.HasPrefix(key, openPrefix) {
		n.Key = key
		if r.Value == nil {
			return n, nil
		}
	}
	n.Decision = new(processor.Decision)
	c := wire.Reader(r.Value)
	noticeFormat.Code(c, &n, (*Notice).code)
	return n, c.Done()
}

func (n *Notice) code(c *wire.Codec) {
	d := n.Decision
	wire.Int(c, &n.Epoch)
	for _, text := range []*string{&d.Monitor, (*string)(&d.Kind), (*string)(&d.Status), &d.Stream, &d.Method, &d.Direction} {
		c.String(text)
	}
	codeTime(c, &d.Time)
	codeTime(c, &d.Since)
	for _, x := range []**float64{&d.LogEvidence, &d.LogThreshold, &d.PValue, &d.Level, &d.Value, &d.Expected, &d.Spread} {
		known := *x != nil
		c.Bool(&known)
		if known && c.Reading() {
			*x = new(float64)
		}
		if known {
			c.Floats(*x)
		}
	}
	wire.Int(c, &d.Streams)
	wire.Int(c, &d.Flagged)
	wire.Slice(c, &d.History, func(p *processor.Point) {
		codeTime(c, &p.Time)
		c.Floats(&p.Value, &p.Expected, &p.LogEvidence)
	})
	if c.Version() >= 2 {
		c.String(&d.Pattern)
		c.String((*string)(&d.Reason))
	}
}

func codeTime(c *wire.Codec, t *time.Time) {
	known, nanos := !t.IsZero(), t.UnixNano()
	c.Bool(&known)
	if !known {
		return
	}
	wire.Int(c, &nanos)
	if c.Reading() {
		*t = time.Unix(0, nanos).UTC()
	}
}

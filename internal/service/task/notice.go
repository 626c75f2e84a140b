package task

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// noticeFormat is that of the alerts topic's values. An open alert's notice can outlive many releases.
var noticeFormat = wire.Format[Notice]{
	Name: "notice",
	Migrations: []func(*Notice){
		nil, // version 2 adds the pattern, the reason, the labels and the fields of incidents
	},
}

// Notice is a record of the alerts topic.
type Notice struct {
	// Key names the open alert or incident that the notice sets or ends. It is empty for a notice of the past.
	Key string
	// Decision is nil where the notice ends an alert. It has the fields that are not published, too.
	Decision *processor.Decision
	// Epoch is that of the aggregator's mark. No alert outlasts the epoch in which it was raised.
	Epoch   int64
	Written time.Time
}

func encodeNotice(d *processor.Decision, epoch int64) []byte {
	c := wire.Writer(make([]byte, 0, 256+40*len(d.History)))
	noticeFormat.Code(c, &Notice{Decision: d, Epoch: epoch}, (*Notice).code)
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
	if c.Version() < 2 {
		return
	}
	for _, text := range []*string{&d.Pattern, (*string)(&d.Reason), &d.Incident, (*string)(&d.Severity), &d.MergedInto} {
		c.String(text)
	}
	codeLabels(c, &d.Labels)
	codeLabels(c, &d.RouteBy)
	wire.Int(c, &d.OnceIn)
	wire.Slice(c, &d.Members, c.String)
	c.Bool(&d.Namesake)
}

// codeLabels keeps to the order of the names, so that one decision always gives the same bytes.
func codeLabels(c *wire.Codec, labels *map[string]string) {
	names := slices.Sorted(maps.Keys(*labels))
	wire.Slice(c, &names, c.String)
	if c.Reading() && len(names) > 0 {
		*labels = make(map[string]string, len(names))
	}
	for _, name := range names {
		value := (*labels)[name]
		c.String(&value)
		if c.Reading() {
			(*labels)[name] = value
		}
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

package schema

import (
	"bytes"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/convention"
	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
)

// typeRules are the patterns of input.counters and input.gauges.
type typeRules struct{ counters, gauges []string }

func (t *typeRules) any() bool { return len(t.counters)+len(t.gauges) > 0 }

func (t *typeRules) of(metric []byte) (kind point.Kind, ruled bool) {
	fits := func(pattern string) bool { return label.Fits(metric, pattern) }
	if slices.ContainsFunc(t.gauges, fits) {
		return point.Gauge, true
	}
	return point.Counter, slices.ContainsFunc(t.counters, fits)
}

// settleKind gives the sample at hand the kind that the Input, its format or its name says, in that order.
func (s *sampleSink) settleKind() {
	id, p := &s.identity, &s.point
	if kind, ruled := s.types.of(id.metric); ruled && !p.Kind.HasBuckets() {
		p.Kind = kind
	}
	if p.Kind != series.Untyped {
		return
	}
	switch {
	case convention.IsCounter(id.metric):
		p.Kind = point.Presumed
		return
	case bytes.HasSuffix(id.metric, []byte("_count")):
		p.Kind = point.PartCount
	case bytes.HasSuffix(id.metric, []byte("_sum")):
		p.Kind = point.PartSum
	case bytes.HasSuffix(id.metric, []byte("_bucket")) && id.takeBound(&s.bucket[0].High):
		p.Kind = point.PartBucket
		p.Buckets = s.bucket[:]
	default:
		p.Kind = point.Gauge
		return
	}
	id.metric = id.metric[:bytes.LastIndexByte(id.metric, '_')]
}

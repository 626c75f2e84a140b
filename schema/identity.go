package schema

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
)

// identity is what tells a sample's series from the others.
type identity struct {
	fullMetric []byte
	metric     []byte // without the suffix of a histogram's part
	scope      []byte
	labels     series.LabelSet
	boundless  []series.Label // the sample's labels, without a bucket's bound
	bound      []byte         // that, as it was written
	kept       []string
}

func (id *identity) set(s *series.Sample) {
	id.fullMetric, id.metric, id.scope = s.Metric, s.Metric, s.Scope
	id.labels.Own, id.bound = s.Labels, nil
}

// value returns a label's value, which is empty where the series lacks it.
func (id *identity) value(name string) []byte {
	if name == label.Metric {
		return id.metric
	}
	if name == boundLabel && id.bound != nil {
		return id.bound
	}
	return id.labels.Value(name)
}

// The labels that tell apart the series of one histogram or summary.
const boundLabel, quantileLabel = "le", "quantile"

var noBound = series.Label{Name: []byte(boundLabel)}

// takeBound removes the label le of a classic histogram's bucket, and reports whether there was one.
func (id *identity) takeBound(bound *float64) bool {
	text := id.labels.Value(boundLabel)
	x, ok := series.Number(text)
	if !ok || math.IsNaN(x) {
		return false
	}
	id.boundless = append(append(id.boundless[:0], id.labels.Own...), noBound)
	*bound, id.bound, id.labels.Own = x, text, id.boundless
	return true
}

// has reports whether a label fits a pattern. A histogram's part has its own name and its histogram's.
func (id *identity) has(name, pattern string) bool {
	return label.Fits(id.value(name), pattern) || name == label.Metric && label.Fits(id.fullMetric, pattern)
}

func (id *identity) passes(filter map[string][]string) bool {
	for name, patterns := range filter {
		if !id.accepted(name, patterns) {
			return false
		}
	}
	return true
}

// accepted reports whether a label fits none of the patterns that begin with !, and one of the others if there are any.
func (id *identity) accepted(name string, patterns []string) bool {
	var listed, fits bool
	for _, pattern := range patterns {
		refused, negated := strings.CutPrefix(pattern, "!")
		if negated && id.filteredBy(name, refused) {
			return false
		}
		listed = listed || !negated
		fits = fits || !negated && id.filteredBy(name, pattern)
	}
	return fits || !listed
}

// filteredBy is has for a filter, where a count and its sum go together. Either alone would be taken for a gauge.
func (id *identity) filteredBy(name, pattern string) bool {
	if name == label.Metric && len(id.metric) < len(id.fullMetric) && id.bound == nil {
		pattern = strings.TrimSuffix(strings.TrimSuffix(pattern, point.CountSuffix), point.SumSuffix)
	}
	return id.has(name, pattern)
}

func (id *identity) fits(where []condition) bool {
	return !slices.ContainsFunc(where, func(c condition) bool { return !id.has(c.name, c.pattern) })
}

// isOf reports whether a measure takes the sample. A count, a sum or a single bucket that it asks for by name is no
// part of a histogram then, which changes the point's kind. Names such as thread_count are those of gauges, so it
// is a counter only where the measure adds.
func (id *identity) isOf(m *measure, p *point.Point) bool {
	whole := m.of == "" || label.Fits(id.metric, m.of)
	switch {
	case p.Kind == point.PartBucket && slices.ContainsFunc(m.where, func(c condition) bool { return c.name == boundLabel }):
		p.Kind = point.Counter
	case whole || p.Kind != point.PartCount && p.Kind != point.PartSum:
	case m.reduce == point.Natural || m.reduce == point.Count || m.reduce == point.Sum:
		p.Kind = point.Presumed
	default:
		p.Kind = point.Gauge
	}
	return whole || label.Fits(id.fullMetric, m.of)
}

// series returns the number that tells the series from the others of its stream. Unless the stream is shared,
// its key holds the metric and every label.
func (id *identity) series(shared bool, kind point.Kind) uint64 {
	var scope uint64
	if len(id.scope) > 0 {
		scope = xxh3.Hash(id.scope[:min(len(id.scope), maxName)])
	}
	if !shared {
		return scope
	}
	metric := id.fullMetric
	if kind.OfHistogram() {
		metric = id.metric
	} else if id.bound != nil {
		scope += xxh3.Hash(id.bound)
	}
	return xxh3.HashSeed(metric, scope+id.labels.Hash())
}

// metricPair is how label.AppendPair starts the metric's. As a constant it is copied without a call.
const metricPair = string(rune(len(label.Metric))) + label.Metric

// appendKey appends to an empty slice the key of the series' stream, which has the labels to keep, or all where
// none is given. The metric comes last in its name and in its pairs. It reports whether all of it is UTF-8.
func (id *identity) appendKey(key []byte, keep []string) (_ []byte, valid bool) {
	valid = true
	if len(keep) > 0 && id.labels.Value(quantileLabel) != nil && !slices.Contains(keep, quantileLabel) {
		id.kept = append(append(id.kept[:0], keep...), quantileLabel) // a mean of a median and a p99 is neither
		keep = id.kept
	}
	if len(keep) == 0 {
		key, valid = id.labels.AppendValues(key)
	}
	for _, name := range keep {
		if name != label.Metric {
			key = append(append(key, id.value(name)...), '/')
		}
	}
	if room := maxName - len(id.metric); len(key) > room { // the pairs still tell it apart
		valid = valid && utf8.Valid(key)
		key = shorten(key, room)
	}
	key = append(key, id.metric...)
	nameSize := len(key)

	key = append(key, label.Marker...)
	if len(keep) == 0 {
		key = id.labels.AppendPairs(key)
	}
	for _, name := range keep {
		if value := id.value(name); name != label.Metric && len(value) > 0 {
			key = label.AppendPair(key, name, value)
		}
	}
	key = append(binary.AppendUvarint(append(key, metricPair...), uint64(len(id.metric))), id.metric...)
	return key, valid && (isASCII(key[:nameSize]) || utf8.Valid(key[:nameSize]))
}

// isASCII is quicker than utf8.Valid, which takes the end of a text byte by byte. It may deny a short text.
func isASCII(text []byte) bool {
	const size = 16
	if len(text) < size {
		return false
	}
	or := func(block []byte) uint64 {
		return binary.LittleEndian.Uint64(block) | binary.LittleEndian.Uint64(block[8:])
	}
	all := or(text[len(text)-size:])
	for i := 0; i < len(text)-size; i += size {
		all |= or(text[i : i+size])
	}
	return all&0x8080808080808080 == 0
}

// shorten cuts the values of a name to at most this size.
func shorten(values []byte, size int) []byte {
	const ellipsis = "…/"
	size -= len(ellipsis)
	if size < 0 {
		return values[:0]
	}
	for size > 0 && !utf8.RuneStart(values[size]) {
		size--
	}
	return append(values[:size], ellipsis...)
}

func (id *identity) appendValues(values [][]byte, names []string) [][]byte {
	for _, name := range names {
		values = append(values, id.value(name))
	}
	return values
}

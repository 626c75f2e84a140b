package otlp

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"strconv"

	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/jsonwalk"
)

// rewriter turns JSON into Protobuf, with only the fields that the reader reads.
type rewriter struct {
	in  jsonwalk.Walker
	out []byte
	to  series.Sink

	metric            []byte // the name of the one at hand
	fault             fault  // its first
	inPoint, badPoint bool

	bounds struct{ json, protobuf []byte } // the last array of doubles, which most histograms repeat
}

// rewrite takes one request, or several in a row. Its result lasts until the next call.
func (r *rewriter) rewrite(body []byte, to series.Sink) ([]byte, error) {
	r.in.Reset(body)
	r.out, r.to = r.out[:0], to
	for r.in.More() {
		var found, other bool
		for key := range r.in.Object() {
			if m := request.find(key); m != nil {
				found = true
				r.member(m)
				continue
			}
			other = true
			if err := otherSignal(key); err != nil {
				return nil, err
			}
			r.in.Skip()
		}
		if other && !found {
			return nil, cmp.Or(r.in.Err(), errNoResource)
		}
	}
	return r.out, r.in.Err()
}

func (r *rewriter) member(m *member) {
	switch {
	case m == nil:
		r.in.Skip()
	case r.in.Null():
	case !m.repeated:
		r.field(m)
	case m.of != nil:
		for range r.in.Array() {
			if m.encoding != asAttribute || !r.usualAttribute(m.tag) {
				r.field(m)
			}
		}
	default:
		start := r.open(m.tag&^7 | delimited)
		if m.encoding == asDouble {
			r.doubles(m)
		} else {
			r.numbers(m)
		}
		r.close(start)
	}
}

func (r *rewriter) field(m *member) {
	switch m.encoding {
	case asMessage, asAttribute:
		r.message(m)
	case asMetric:
		r.soundPointsOf(m)
	case asPoint:
		r.pointIfSound(m)
	case asName:
		r.metric = r.text(m)
	case asString:
		r.text(m)
	default:
		r.out = append(r.out, m.tag)
		r.number(m)
	}
}

func (r *rewriter) message(m *member) {
	start := r.open(m.tag)
	for key := range r.in.Object() {
		r.member(m.of.find(key))
	}
	r.close(start)
}

func (r *rewriter) text(m *member) []byte {
	text := r.in.Text()
	r.out = append(binary.AppendUvarint(append(r.out, m.tag), uint64(len(text))), text...)
	return text
}

// open starts a field whose length is not yet known, and leaves one byte for it.
func (r *rewriter) open(tag byte) (start int) {
	r.out = append(r.out, tag, 0)
	return len(r.out)
}

func (r *rewriter) close(start int) {
	size := len(r.out) - start
	if size < 0x80 {
		r.out[start-1] = byte(size)
		return
	}
	var room [binary.MaxVarintLen64]byte
	length := binary.AppendUvarint(room[:0], uint64(size))
	r.out = append(r.out, length[1:]...)
	copy(r.out[start+len(length)-1:], r.out[start:start+size])
	copy(r.out[start-1:], length)
}

func (r *rewriter) number(m *member) {
	if m.encoding != asDouble && m.encoding != asBool {
		if x, rest, ok := quotedInteger(r.in.Rest()); ok {
			r.in.Resume(rest)
			r.put(m, x)
			return
		}
	}
	text := r.in.Raw()
	x, ok := parse(text, m.encoding)
	if !ok {
		r.refuse(m, text)
	}
	r.put(m, x)
}

func (r *rewriter) put(m *member, x uint64) {
	switch {
	case m.tag&7 == fixed64:
		r.out = binary.LittleEndian.AppendUint64(r.out, x)
	case m.encoding == asZigzag:
		r.out = binary.AppendVarint(r.out, int64(x))
	default:
		r.out = binary.AppendUvarint(r.out, x)
	}
}

// safeDigits is how many digits always fit a uint64.
const safeDigits = 19

var temporalities = map[string]uint64{"UNSPECIFIED": 0, "DELTA": deltaTemporality, "CUMULATIVE": 2}

// parse returns the bits of a number, whether JSON had it in quotes or not.
func parse(text []byte, e encoding) (uint64, bool) {
	switch {
	case e == asDouble:
		x, ok := series.Number(text)
		return math.Float64bits(x), ok
	case e == asBool && string(text) == "true":
		return 1, true
	case e == asBool:
		return 0, string(text) == "false"
	case e == asTemporality && len(text) > 1:
		x, ok := temporalities[string(bytes.TrimPrefix(text, []byte("AGGREGATION_TEMPORALITY_")))]
		return x, ok
	}
	return integer(text)
}

func integer(text []byte) (uint64, bool) {
	if x, end := timestamp.Digits(text, 0, 0); end == len(text) && end > 0 && end <= safeDigits {
		return x, true
	}
	if len(text) > 0 && text[0] == '-' {
		if x, err := strconv.ParseInt(string(text), 10, 64); err == nil {
			return uint64(x), true
		}
	} else if x, err := strconv.ParseUint(string(text), 10, 64); err == nil {
		return x, true
	}
	x, ok := series.Number(text) // such as 5.0 or 1.7e18
	return uint64(int64(x)), ok && x == math.Trunc(x) && math.Abs(x) < 1<<63
}

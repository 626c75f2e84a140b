package otlp

import (
	"bytes"

	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/jsonwalk"
)

// Most of a request is attributes and counts, written with no space and no escapes. These short cuts take them
// so, and leave whatever differs to the general way.

// usualAttribute rewrites a KeyValue with a short string, and reports whether the next value was one.
func (r *rewriter) usualAttribute(tag byte) bool {
	const opening, middle, closing = `{"key":"`, `","value":{"stringValue":"`, `"}}`
	text := r.in.Rest()
	if len(text) < len(opening) || string(text[:len(opening)]) != opening {
		return false
	}
	keyEnd := jsonwalk.PlainEnd(text, len(opening))
	start := keyEnd + len(middle)
	if start > len(text) || string(text[keyEnd:start]) != middle {
		return false
	}
	end := jsonwalk.PlainEnd(text, start)
	key, value := text[len(opening):keyEnd], text[start:end]
	size := 2 + len(key) + 4 + len(value)
	if size >= 0x80 || end+len(closing) > len(text) || string(text[end:end+len(closing)]) != closing {
		return false
	}
	out := append(append(r.out, tag, byte(size), 1<<3|delimited, byte(len(key))), key...)
	r.out = append(append(out, 2<<3|delimited, byte(2+len(value)), stringValue, byte(len(value))), value...)
	r.in.Resume(text[end+len(closing):])
	return true
}

// quotedInteger reads digits in quotes from the start of a text.
func quotedInteger(text []byte) (x uint64, rest []byte, ok bool) {
	if len(text) == 0 || text[0] != '"' {
		return 0, nil, false
	}
	x, end := timestamp.Digits(text, 1, 0)
	if end == 1 || end > 1+safeDigits || end == len(text) || text[end] != '"' {
		return 0, nil, false
	}
	return x, text[end+1:], true
}

// numbers rewrites an array of them, packed.
func (r *rewriter) numbers(m *member) {
	for range r.in.Array() {
		text := r.in.Rest()
		for m.encoding != asDouble {
			x, rest, ok := quotedInteger(text)
			if !ok || len(rest) == 0 || rest[0] != ',' {
				break
			}
			r.put(m, x)
			text = rest[1:]
		}
		r.in.Resume(text)
		r.number(m)
	}
}

// doubles is numbers for a histogram's bounds.
func (r *rewriter) doubles(m *member) {
	last, text, start := &r.bounds, r.in.Rest(), len(r.out)
	if len(last.json) > 0 && bytes.HasPrefix(text, last.json) {
		r.out = append(r.out, last.protobuf...)
		r.in.Resume(text[len(last.json):])
		return
	}
	r.numbers(m)
	if r.in.Err() == nil && !r.badPoint {
		last.json = append(last.json[:0], text[:len(text)-len(r.in.Rest())]...)
		last.protobuf = append(last.protobuf[:0], r.out[start:]...)
	}
}

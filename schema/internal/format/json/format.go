package json

import (
	"bytes"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
)

// Format is JSON, one document a record.
type Format struct{}

// Name implements format.Format.
func (Format) Name() string { return "json" }

// Recognizes implements format.Format.
func (Format) Recognizes(body []byte) bool { return body[0] == '{' || body[0] == '[' }

// NewReader implements format.Format.
func (Format) NewReader(o format.Options) format.Reader { return &reader{o} }

type reader struct{ format.Options }

const byteOrderMark = "\ufeff"

func (r *reader) Read(body []byte, row *field.Row) error {
	body = withoutByteOrderMark(body)
	if r.Unwrap {
		body = unwrap(body)
	}
	err := read(body, r.Root, row)
	if err != nil && len(bytes.TrimSpace(body)) == 0 {
		return format.ErrBlank
	}
	return err
}

func withoutByteOrderMark(body []byte) []byte {
	if len(body) >= len(byteOrderMark) && string(body[:len(byteOrderMark)]) == byteOrderMark {
		return body[len(byteOrderMark):]
	}
	return body
}

func (r *reader) Expected(body []byte) string {
	body = withoutByteOrderMark(body)
	binary := bytes.ContainsFunc(body[:min(len(body), 64)], func(r rune) bool { return r < '\t' })
	if binary && r.Guessed {
		return "JSON (if it is Avro, set schema to its .avsc file)"
	}
	return "JSON"
}

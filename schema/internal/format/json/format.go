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
func (Format) NewReader(o format.Options) format.Reader {
	return &reader{Options: o, envelope: logical{fields: map[string]*logical{}}}
}

type reader struct {
	format.Options
	envelopes envelopes
	envelope  logical // of a whole envelope, for paths that begin with payload
}

const byteOrderMark = "\ufeff"

func (r *reader) Read(body []byte, row *field.Row) error {
	body = withoutByteOrderMark(body)
	var t *logical
	if mayBeEnvelope(body) {
		body, t = r.open(body)
	}
	err := read(body, r.Root, t, row)
	if err != nil && len(bytes.TrimSpace(body)) == 0 {
		return format.ErrBlank
	}
	return err
}

// open returns the part of a record that paths begin in, and its type.
func (r *reader) open(body []byte) ([]byte, *logical) {
	payload, t := r.envelopes.open(body)
	switch {
	case payload != nil && r.Unwrap:
		return payload, t
	case t != nil:
		r.envelope.fields["payload"] = t
		return body, &r.envelope
	}
	return body, nil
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
		return "JSON (if it is Avro or Protobuf, set schema to its .avsc or .proto file)"
	}
	return "JSON"
}

package schema

import (
	"errors"
	"fmt"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
)

// Limits, beyond those of package field. docs/records.md lists them all.
const (
	maxRecordBytes = 64 << 20
	maxName        = 1024
	maxSchemaBytes = 4 << 20 // with its references
	maxReferences  = 256
	maxDetail      = 1024

	// Past these, schemas are forgotten and fetched again. To refuse instead would make a record's
	// fate depend on the records before it.
	maxSchemas     = 10_000
	maxCachedBytes = 32 << 20
)

// Unreadable is a fault of the record itself: reading it again gives the same.
type Unreadable struct {
	// Reason is one of blank, garbled, too_large, unknown_schema, bad_schema, missing_field,
	// bad_name, bad_time, not_a_number and not_finite.
	Reason string
	// Detail says what was found. It is short, and valid UTF-8.
	Detail string
}

const (
	reasonBlank         = "blank"
	reasonGarbled       = "garbled"
	reasonTooLarge      = "too_large"
	reasonUnknownSchema = "unknown_schema"
	reasonBadSchema     = "bad_schema"
	reasonMissingField  = "missing_field"
	reasonBadName       = "bad_name"
	reasonBadTime       = "bad_time"
	reasonNotANumber    = "not_a_number"
	reasonNotFinite     = "not_finite"
)

func (u *Unreadable) Error() string { return u.Reason + ": " + u.Detail }

func unreadable(reason, format string, args ...any) error {
	return &Unreadable{reason, clip(fmt.Sprintf(format, args...), maxDetail)}
}

func checkSize(record []byte) error {
	switch {
	case len(record) == 0:
		return unreadable(reasonBlank, "the record is empty")
	case len(record) > maxRecordBytes:
		return unreadable(reasonTooLarge, "the record has %d bytes; the limit is %d MiB", len(record), maxRecordBytes>>20)
	}
	return nil
}

// explain turns a reader's error into an *Unreadable.
func explain(err error, reader interface{ Expected(body []byte) string }, body []byte) error {
	_, unknownSchema := errors.AsType[format.UnknownSchema](err)
	switch {
	case unknownSchema:
		return unreadable(reasonUnknownSchema, "%v", err)
	case errors.Is(err, format.ErrBlank):
		return unreadable(reasonBlank, "%v", err)
	case errors.Is(err, field.ErrLimit):
		return pastLimit(err)
	}
	return unreadable(reasonGarbled, "not %s: %v", reader.Expected(body), err)
}

func pastLimit(err error) error { return unreadable(reasonTooLarge, "the record is %v", err) }

func isUnreadable(err error) bool {
	_, ok := errors.AsType[*Unreadable](err)
	return ok
}

func clip(text string, size int) string {
	if len(text) > size {
		text = text[:size] + "…"
	}
	return strings.ToValidUTF8(text, "\ufffd")
}

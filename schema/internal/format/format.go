// Package format says what an input format must do. Each is a folder below this one.
//
// A format reads the body of one record. The decoder does all that formats share: it takes off a
// registry's framing, fetches and caches schemas, and turns fields into observations.
package format

import (
	"errors"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// Format is one way to encode a record. Its values must be comparable, and safe for concurrent use.
type Format interface {
	// Name returns its value of input.format. In capitals, that is the type of its schemas in a registry.
	Name() string
	// Recognizes reports whether a record that is not empty, and names no schema, looks like one of its own.
	Recognizes(body []byte) bool
	NewReader(Options) Reader
}

// WithSchemas is a Format whose records can be read only with the schema that they were written with.
type WithSchemas interface {
	Format
	// Parse returns the Format of one schema's records. The references come each after those that it needs.
	Parse(text string, references ...Reference) (Format, error)
}

// Reference is a schema that another refers to by a name.
type Reference struct{ Name, Text string }

// WithMessages is a Format whose schema may declare several types of record. In a registry's framing, indexes after
// the id say which a record is. An empty record is a sound one.
type WithMessages interface {
	WithSchemas
	// Choose returns the Format of one type's records.
	Choose(name string) (Format, error)
}

// Options says what a Reader is for.
type Options struct {
	Root    *field.Node // the wanted fields
	Label   string      // names the schema in errors, where there is one
	Own     Format      // that of the monitor's own schema file, or nil
	Framed  bool        // records had the registry's framing, so a WithMessages finds its indexes first
	Guessed bool        // the user has not named the format
	Unwrap  bool        // take the payload of a Kafka Connect envelope
}

// Reader reads records for one partition.
type Reader interface {
	// Read puts the wanted fields into an empty row, and allocates nothing once the row has grown. Its
	// error means a garbled record, unless it is ErrBlank, an UnknownSchema, or wraps field.ErrLimit.
	Read(body []byte, row *field.Row) error
	// Expected says what a garbled record is not, such as "Avro of schema 7".
	Expected(body []byte) string
}

// ErrBlank means that a record holds only white space.
var ErrBlank = errors.New("the record is blank")

// UnknownSchema means that a record cannot be read without a schema, and says how to give it.
type UnknownSchema string

func (u UnknownSchema) Error() string { return string(u) }

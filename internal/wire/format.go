package wire

import (
	"errors"
	"fmt"
)

// ErrNewer means that a later release wrote the data.
var ErrNewer = errors.New("written by a newer version")

// ErrMismatch means that the data is whole and of a known version, and still does not fit: some build
// changed a format without a new version. Unlike garbled data, it is worth keeping.
var ErrMismatch = errors.New("written by a build with another layout")

// Format gives a stored value a name, a version and a way from each earlier version.
type Format[T any] struct {
	Name string
	// Migrations[0] takes a value that was read at version 1 to version 2, and so on. They also count
	// the versions, so a version with nothing to convert has a nil.
	Migrations []func(*T)
}

// Version returns the version that this program writes.
func (f Format[T]) Version() int { return len(f.Migrations) + 1 }

// Check returns an error unless this program reads the version.
func (f Format[T]) Check(version int) error {
	switch {
	case version > f.Version():
		return fmt.Errorf("%w: format %q is version %d, and this program reads up to %d", ErrNewer, f.Name, version, f.Version())
	case version < 1:
		return ErrGarbled
	}
	return nil
}

// Migrate brings a value that was read at a checked version to the current one.
func (f Format[T]) Migrate(v *T, version int) {
	for _, migrate := range f.Migrations[version-1:] {
		if migrate != nil {
			migrate(v)
		}
	}
}

// Code handles a byte with the version, and then the value as CodeAt does.
func (f Format[T]) Code(c *Codec, v *T, fields func(*T, *Codec)) {
	version := byte(f.Version())
	c.byte(&version)
	f.CodeAt(c, int(version), v, fields)
}

// CodeAt handles a value whose version is stored elsewhere. The function describes the fields of every
// version, and asks c.Version which one is at hand. A value that has been read is then migrated.
func (f Format[T]) CodeAt(c *Codec, version int, v *T, fields func(*T, *Codec)) {
	if err := f.Check(version); err != nil {
		c.Fail(err)
		return
	}
	outer := c.version
	c.version = version
	fields(v, c)
	c.version = outer
	if c.reading && c.err == nil {
		f.Migrate(v, version)
	}
}

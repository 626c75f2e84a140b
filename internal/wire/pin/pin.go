// Package pin holds each version of a stored format to a file in the test's testdata/pins, so that no
// stored field can move, or change its type, without a new version.
package pin

import (
	"bytes"
	"encoding/hex"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

var writeMissing = flag.Bool("pin", false, "write the pins that are missing; none is ever rewritten")

// Text fails the test unless the text is what was pinned for this version of the name.
func Text(t *testing.T, name string, version int, text string) {
	t.Helper()
	path := filepath.Join("testdata", "pins", fmt.Sprintf("%s.v%d.txt", name, version))
	pinned, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && *writeMissing:
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o750), os.WriteFile(path, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	case err != nil:
		t.Errorf("%v; for a new version, run this test with -pin", err)
	case string(pinned) != text:
		t.Errorf("%s no longer holds: %s\nWhat is stored may change only with a migration, which gives it a new version; see CONTRIBUTING.md",
			path, firstDifference(string(pinned), text))
	}
}

func firstDifference(pinned, text string) string {
	was := append(strings.Split(pinned, "\n"), "the end")
	is := append(strings.Split(text, "\n"), "the end")
	i := 0
	for was[i] == is[i] {
		i++
	}
	return fmt.Sprintf("line %d is\n\t%s\nand would now be\n\t%s", i+1, was[i], is[i])
}

// Format pins a specimen's bytes in each version of the format, and reads each into a blank value. To show
// that two fields have changed places, no two of the specimen's may be equal.
func Format[T any](t *testing.T, name string, format wire.Format[T], fields func(*T, *wire.Codec), specimen *T, blank func() *T) {
	t.Helper()
	encode := func(v *T, version int) []byte {
		c := wire.Writer(nil)
		format.CodeAt(c, version, v, fields)
		return c.Written()
	}
	for version := 1; version <= format.Version(); version++ {
		data := encode(specimen, version)
		Text(t, name, version, hex.Dump(data))

		read := blank()
		c := wire.Reader(data)
		format.CodeAt(c, version, read, fields)
		if err := c.Done(); err != nil {
			t.Errorf("version %d of %s does not open: %v", version, name, err)
		}
		if version == format.Version() && !bytes.Equal(encode(read, version), data) {
			t.Errorf("%s changes on its way through the encoding", name)
		}
	}
}

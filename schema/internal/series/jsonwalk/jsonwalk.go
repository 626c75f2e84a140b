// Package jsonwalk steps through JSON for a reader that knows what to expect, without allocating.
package jsonwalk

import (
	"errors"
	"fmt"
	"iter"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
)

// Walker is before one value of a text. After an error it is at the end, so loops stop, and values are empty.
// The texts that it returns last until Reset.
type Walker struct {
	data      []byte
	i, depth  int
	err       error
	unescaped []byte
}

// Reset moves to the start of a text.
func (w *Walker) Reset(text []byte) {
	*w = Walker{data: series.WithoutByteOrderMark(text), unescaped: w.unescaped[:0]}
}

// Peek returns the first byte of the next value, or 0 at the end.
func (w *Walker) Peek() byte {
	for data := w.data; uint(w.i) < uint(len(data)); w.i++ {
		if c := data[w.i]; c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

// More reports whether anything is left but space.
func (w *Walker) More() bool { return w.Peek() != 0 || w.i < len(w.data) }

// Err returns the first error.
func (w *Walker) Err() error { return w.err }

// Fail ends the walk.
func (w *Walker) Fail(err error) {
	if w.err == nil {
		w.err = err
	}
	w.i = len(w.data)
}

var errCut = errors.New("it is cut off")

func (w *Walker) expected(what string) {
	if w.i >= len(w.data) {
		w.Fail(errCut)
		return
	}
	w.Fail(fmt.Errorf("byte %d is %q, where %s belongs", w.i+1, w.data[w.i], what))
}

// Object yields each key, for the caller to read or skip its value. Null has none.
func (w *Walker) Object() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for more := w.enter('{', '}', "an object"); more && yield(w.key()); {
			more = w.next('}')
		}
	}
}

// Array yields before each element, for the caller to read or skip it. Null has none.
func (w *Walker) Array() func(yield func() bool) {
	return func(yield func() bool) {
		for more := w.enter('[', ']', "an array"); more && yield(); {
			more = w.next(']')
		}
	}
}

// Each calls read before each value of a record, or where one is an array, before each of its elements. A blank
// record is an error.
func (w *Walker) Each(body []byte, read func()) error {
	if err := series.CheckBlank(body); err != nil {
		return err
	}
	w.Reset(body)
	for w.More() {
		if w.Peek() != '[' {
			read()
			continue
		}
		for range w.Array() {
			read()
		}
	}
	return w.err
}

func (w *Walker) enter(opening, closing byte, what string) bool {
	if w.Peek() != opening {
		if !w.Null() {
			w.expected(what)
		}
		return false
	}
	w.i++
	if w.depth == field.MaxDepth {
		w.Fail(field.ErrDeep)
		return false
	}
	if w.Peek() == closing {
		w.i++
		return false
	}
	w.depth++
	return true
}

func (w *Walker) next(closing byte) bool {
	switch w.Peek() {
	case ',':
		w.i++
		return true
	case closing:
		w.i++
		w.depth--
	default:
		w.expected("a comma or " + string(closing))
	}
	return false
}

func (w *Walker) key() []byte {
	if w.Peek() != '"' {
		w.expected("a key")
		return nil
	}
	start := w.i + 1
	if end := PlainEnd(w.data, start); end+1 < len(w.data) && w.data[end] == '"' && w.data[end+1] == ':' {
		w.i = end + 2
		return w.data[start:end]
	}
	key := w.quoted()
	if w.Peek() != ':' {
		w.expected("a colon")
		return nil
	}
	w.i++
	return key
}

// Rest returns the text from the next value on, for a caller that has a quicker way to read the usual one.
func (w *Walker) Rest() []byte {
	w.Peek()
	return w.data[w.i:]
}

// Resume goes on from the end of Rest that the caller has not read itself.
func (w *Walker) Resume(rest []byte) { w.i = len(w.data) - len(rest) }

// Null passes over the next value if it is null, and reports whether it was.
func (w *Walker) Null() bool {
	if w.Peek() != 'n' {
		return false
	}
	w.bare()
	return true
}

// Text returns a string's contents, or a number or a boolean as it is written. Null is empty.
func (w *Walker) Text() []byte {
	switch {
	case w.Peek() == '"':
		return w.quoted()
	case w.Null():
		return nil
	}
	return w.bare()
}

// Skip passes over a value.
func (w *Walker) Skip() {
	switch w.Peek() {
	case '{':
		for range w.Object() {
			w.Skip()
		}
	case '[':
		for range w.Array() {
			w.Skip()
		}
	default:
		w.Text()
	}
}

// Raw passes over a value, and returns it as Text does, or as it is written if it is an object or an array.
func (w *Walker) Raw() []byte {
	if c := w.Peek(); c != '{' && c != '[' {
		return w.Text()
	}
	start := w.i
	w.Skip()
	return w.data[start:w.i]
}

// AppendLabels appends the members of an object.
func (w *Walker) AppendLabels(labels []series.Label) []series.Label {
	for name := range w.Object() {
		labels = series.AppendLabel(labels, name, w.Raw())
	}
	return labels
}

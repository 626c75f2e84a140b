package jsonwalk

import (
	"encoding/binary"
	"math/bits"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// quoted reads the string whose opening quote is next.
func (w *Walker) quoted() []byte {
	start := w.i + 1
	end := PlainEnd(w.data, start)
	if end < len(w.data) && w.data[end] == '"' {
		w.i = end + 1
		return w.data[start:end]
	}
	w.i = start
	return w.unescape()
}

// PlainEnd returns the place of the first quote, backslash or control byte from i on, or else the data's end.
func PlainEnd(data []byte, i int) int {
	const each = 0x0101010101010101
	for ; i+8 <= len(data); i += 8 {
		word := binary.LittleEndian.Uint64(data[i:])
		// A byte borrows where it is below what is taken from it. Only the lowest that does is sure, and only it counts.
		borrows := ((word ^ '"'*each) - each) | ((word ^ '\\'*each) - each) | (word - ' '*each)
		if found := borrows &^ word & (0x80 * each); found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	for i < len(data) && data[i] >= ' ' && data[i] != '"' && data[i] != '\\' {
		i++
	}
	return i
}

func (w *Walker) unescape() []byte {
	start := len(w.unescaped)
	for w.err == nil {
		end := PlainEnd(w.data, w.i)
		w.unescaped = append(w.unescaped, w.data[w.i:end]...)
		w.i = end
		switch {
		case end == len(w.data) || w.data[end] < ' ':
			w.expected("the rest of a string")
		case w.data[end] == '"':
			w.i++
			return w.unescaped[start:]
		default:
			w.unescaped = utf8.AppendRune(w.unescaped, w.escape())
		}
	}
	return nil
}

// escape reads the escape whose backslash is next.
func (w *Walker) escape() rune {
	if r, ok := codeUnit(w.data[w.i:]); ok {
		w.i += len(`\u0000`)
		low, _ := codeUnit(w.data[w.i:])
		if pair := utf16.DecodeRune(r, low); pair != utf8.RuneError {
			w.i += len(`\u0000`)
			return pair
		}
		return r
	}
	w.i++
	if w.i < len(w.data) {
		if k := strings.IndexByte(`"\/bfnrt`, w.data[w.i]); k >= 0 {
			w.i++
			return rune("\"\\/\b\f\n\r\t"[k])
		}
	}
	w.expected("an escape")
	return utf8.RuneError
}

func codeUnit(data []byte) (rune, bool) {
	if len(data) < len(`\u0000`) || data[0] != '\\' || data[1] != 'u' {
		return 0, false
	}
	unit, err := strconv.ParseUint(string(data[2:6]), 16, 16)
	return rune(unit), err == nil
}

// words are the values that are neither strings nor digits. The last three are Python's.
var words = [...]string{"true", "false", "null", "NaN", "Infinity", "-Infinity"}

// bare reads a number or a word.
func (w *Walker) bare() []byte {
	rest := w.data[w.i:]
	size := numberSize(rest)
	for i := 0; size == 0 && i < len(words); i++ {
		if word := words[i]; len(rest) >= len(word) && string(rest[:len(word)]) == word {
			size = len(word)
		}
	}
	if size == 0 {
		w.expected("a string or a number")
		return nil
	}
	w.i += size
	return rest[:size]
}

// numberSize returns the size of the number that the data begins with, or 0.
func numberSize(data []byte) int {
	i := 0
	take := func(a, b byte) bool {
		found := i < len(data) && (data[i] == a || data[i] == b)
		if found {
			i++
		}
		return found
	}
	digits := func() bool {
		start := i
		for i < len(data) && data[i]-'0' <= 9 {
			i++
		}
		return i > start
	}
	take('-', '-')
	if !take('0', '0') && !digits() {
		return 0
	}
	if take('.', '.') && !digits() {
		return 0
	}
	if take('e', 'E') {
		take('+', '-')
		if !digits() {
			return 0
		}
	}
	return i
}

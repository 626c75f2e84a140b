package json

import (
	"encoding/binary"
	"math/bits"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	ones  = 0x0101010101010101
	highs = 0x8080808080808080
)

// plain returns the position of the first quote, backslash or control byte from i on, or len(data).
// It tests eight bytes at once: a borrow can flag a wrong byte only after a right one.
func plain(data []byte, i int) int {
	for ; i+8 <= len(data); i += 8 {
		w := binary.LittleEndian.Uint64(data[i:])
		// With bit 1 flipped, the quote and the controls are just the bytes below 0x21.
		if stop := (((w ^ 2*ones) - 0x21*ones) | ((w ^ '\\'*ones) - ones)) &^ w & highs; stop != 0 {
			return i + bits.TrailingZeros64(stop)>>3
		}
	}
	for i < len(data) && data[i] >= ' ' && data[i] != '"' && data[i] != '\\' {
		i++
	}
	return i
}

// escaped reads a string whose text begins at i, and returns the position of its closing quote. If
// keep is set, it also returns the text.
func (s *scanner) escaped(data []byte, i int, keep bool) (text []byte, end int) {
	var start int
	if keep {
		start = len(s.row.Scratch)
	}
	for {
		end = plain(data, i)
		if keep {
			s.row.Scratch = append(s.row.Scratch, data[i:end]...)
			text = s.row.Scratch[start:]
		}
		if end == len(data) || data[end] < ' ' {
			return nil, ^end
		}
		if data[end] == '"' {
			return text, end
		}
		var r rune
		r, i = escape(data, end)
		if i < 0 {
			return nil, i
		}
		if keep {
			s.row.Scratch = utf8.AppendRune(s.row.Scratch, r) // half a surrogate pair becomes U+FFFD
		}
	}
}

// escape reads the escape whose backslash is at i.
func escape(data []byte, i int) (rune, int) {
	if i+1 < len(data) {
		if k := strings.IndexByte(`"\/bfnrt`, data[i+1]); k >= 0 {
			return rune("\"\\/\b\f\n\r\t"[k]), i + 2
		}
	}
	r, end := codeUnit(data, i)
	if end >= 0 && utf16.IsSurrogate(r) {
		if low, after := codeUnit(data, end); after >= 0 && utf16.DecodeRune(r, low) != utf8.RuneError {
			return utf16.DecodeRune(r, low), after
		}
	}
	return r, end
}

func codeUnit(data []byte, i int) (rune, int) {
	i = word(data, i, `\u`)
	if i < 0 {
		return 0, i
	}
	var r rune
	for range 4 {
		switch {
		case i < len(data) && data[i]-'0' <= 9:
			r = r<<4 | rune(data[i]-'0')
		case i < len(data) && (data[i]|0x20)-'a' <= 5:
			r = r<<4 | rune((data[i]|0x20)-'a'+10)
		default:
			return 0, ^i
		}
		i++
	}
	return r, i
}

func word(data []byte, i int, want string) int {
	for k := range len(want) {
		if i >= len(data) || data[i] != want[k] {
			return ^i
		}
		i++
	}
	return i
}

func number(data []byte, i int) int {
	if data[i] == 'N' {
		return word(data, i, "NaN")
	}
	if data[i] == '-' {
		i++
	}
	switch {
	case i < len(data) && data[i] == '0':
		i++
	case i < len(data) && data[i] == 'I':
		return word(data, i, "Infinity")
	default:
		i = digits(data, i)
		if i < 0 {
			return i
		}
	}
	if i < len(data) && data[i] == '.' {
		i = digits(data, i+1)
		if i < 0 {
			return i
		}
	}
	if i < len(data) && data[i]|0x20 == 'e' {
		i++
		if i < len(data) && (data[i] == '+' || data[i] == '-') {
			i++
		}
		return digits(data, i)
	}
	return i
}

// digits passes one digit or more.
func digits(data []byte, i int) int {
	if i >= len(data) || data[i]-'0' > 9 {
		return ^i
	}
	for ; i+8 <= len(data); i += 8 {
		w := binary.LittleEndian.Uint64(data[i:]) ^ '0'*ones
		if stop := (w | (w + (0x80-10)*ones)) & highs; stop != 0 {
			return i + bits.TrailingZeros64(stop)>>3
		}
	}
	for i < len(data) && data[i]-'0' <= 9 {
		i++
	}
	return i
}

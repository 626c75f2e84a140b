package label

import (
	"strings"
	"unsafe"
)

// Matches reports whether the stream with this key has, for each label of where, a value that fits its
// pattern. A label that the stream lacks has the empty value.
func (n Names) Matches(key string, where map[string]string) bool {
	for label, pattern := range where {
		if !fits(n.Value(key, label), pattern) {
			return false
		}
	}
	return true
}

// Fits is fits for a text that is still in its record.
func Fits(text []byte, pattern string) bool {
	return fits(unsafe.String(unsafe.SliceData(text), len(text)), pattern) // which keeps no part of it
}

// fits reports whether the text is the pattern, with any text, slashes included, for each of its stars.
func fits(text, pattern string) bool {
	literal, pattern, starred := strings.Cut(pattern, "*")
	if !starred {
		return text == literal
	}
	text, ok := strings.CutPrefix(text, literal)
	for ok {
		literal, pattern, starred = strings.Cut(pattern, "*")
		if !starred {
			return strings.HasSuffix(text, literal)
		}
		_, text, ok = strings.Cut(text, literal)
	}
	return false
}

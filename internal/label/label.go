// Package label says which labels a stream has, and selects streams by them.
//
// A stream's name is its labels' values joined by slashes, so the monitor's label names and the stream's
// name usually tell its labels, and nothing more is stored. Where they would not, as when a value holds a
// slash, the pairs are written out after the name. The name with any such pairs is the stream's key, by
// which the engine knows it.
package label

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"
)

// Marker parts a key's name from its pairs. No UTF-8 holds it, and it sorts a key next to its name.
const Marker = "\x00\xff/\xff"

// ErrUnknown is wrapped by the error about a setting that names a label which the streams do not have.
var ErrUnknown = errors.New("no such label")

// AppendPair appends one label to the pairs that follow a Marker.
func AppendPair[N, V string | []byte](dst []byte, name N, value V) []byte {
	dst = append(binary.AppendUvarint(dst, uint64(len(name))), name...)
	return append(binary.AppendUvarint(dst, uint64(len(value))), value...)
}

// Name returns the name of the stream with this key.
func Name(key string) string {
	name, _, _ := strings.Cut(key, Marker)
	return name
}

// Split returns a key's name and its pairs, which are nil where none are written out.
func Split(key []byte) (name, pairs []byte) {
	name, pairs, _ = bytes.Cut(key, []byte(Marker))
	return name, pairs
}

// Names are a monitor's label names, in the order in which their values make up a stream's name.
type Names []string

// Declared returns the names in a monitor's field Labels, which is nil where it has none.
func Declared(labels *[]string) Names {
	if labels == nil {
		return nil
	}
	return *labels
}

// Ambiguous reports whether the name has more slashes than part its values, so that its key needs pairs.
func (n Names) Ambiguous(name []byte) bool {
	return len(n) > 1 && bytes.Count(name, []byte{'/'}) >= len(n)
}

// All yields the labels of the stream with this key. An empty value is no label. Without pairs, the last
// label takes any slashes that are over, and a name with too few lacks the first labels.
func (n Names) All(key string) func(yield func(name, value string) bool) {
	return func(yield func(name, value string) bool) {
		if _, pairs, written := strings.Cut(key, Marker); written {
			eachPair(pairs, yield)
			return
		}
		rest, names := key, n[max(0, len(n)-1-strings.Count(key, "/")):]
		for i, name := range names {
			value := rest
			if i < len(names)-1 {
				value, rest, _ = strings.Cut(rest, "/")
			}
			if value != "" && !yield(name, value) {
				return
			}
		}
	}
}

func eachPair(pairs string, yield func(name, value string) bool) {
	for pairs != "" {
		var name, value string
		name, pairs = cutText(pairs)
		value, pairs = cutText(pairs)
		if value != "" && !yield(name, value) {
			return
		}
	}
}

// cutText takes a text with its length off the front. Where that is garbled, nothing is left.
func cutText(data string) (text, rest string) {
	length, size := binary.Uvarint([]byte(data[:min(len(data), binary.MaxVarintLen32)]))
	if size <= 0 || length > uint64(len(data)-size) {
		return "", ""
	}
	end := size + int(length)
	return data[size:end], data[end:]
}

// Of returns the labels of the stream with this key, or nil where it has none.
func (n Names) Of(key string) (labels map[string]string) {
	for name, value := range n.All(key) {
		if labels == nil {
			labels = make(map[string]string, len(n))
		}
		labels[name] = value
	}
	return labels
}

// Value returns one label of the stream with this key, which is empty where it lacks that label.
func (n Names) Value(key, label string) string {
	for name, value := range n.All(key) {
		if name == label {
			return value
		}
	}
	return ""
}

// AppendShared appends the key of all the streams that agree with this one on the labels. It has no name, and
// is empty where no labels are given.
func (n Names) AppendShared(dst []byte, key string, labels []string) []byte {
	if len(labels) > 0 {
		dst = append(dst, Marker...)
	}
	for _, label := range labels {
		dst = AppendPair(dst, label, n.Value(key, label))
	}
	return dst
}

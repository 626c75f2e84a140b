package label

import (
	"slices"
	"strings"
)

// The labels that no field names.
const (
	Key    = "key"    // the record's key, where no field names a stream
	Metric = "metric" // the value's field
)

// Any stands for every name, in a list of the labels that streams have.
const Any = "*"

// OfFields returns the labels of the streams that these fields name, as input.stream spells them. Suffixed says
// that a name ends in its value's field.
func OfFields(fields []string, suffixed bool) Names {
	var names Names
	for _, field := range fields {
		names = append(names, strings.TrimSuffix(field, "?"))
	}
	if len(fields) == 0 {
		names = Names{Key}
	}
	if !suffixed {
		return names
	}
	last := Metric
	for next := "value"; slices.Contains(names, last); next += "_" {
		last = next
	}
	return append(names, last)
}

// OfMeasures is OfFields for so many measures. With no fields they take the whole topic, whatever its keys.
func OfMeasures(fields []string, measures int) (suffixed bool, names Names) {
	if len(fields) == 0 {
		return true, Names{Metric}
	}
	return measures > 1, OfFields(fields, measures > 1)
}

// AppendKey appends the key of the stream with this name and these pairs, which may be nil. Split undoes it.
func AppendKey(dst, name, pairs []byte) []byte {
	dst = append(dst, name...)
	if len(pairs) > 0 {
		dst = append(append(dst, Marker...), pairs...)
	}
	return dst
}

// AppendSuffixed appends a key whose name and last label both end in a metric, with a suffix added to that metric.
func AppendSuffixed(dst []byte, key, suffix string) []byte {
	name, pairs, _ := strings.Cut(key, Marker)
	if suffix == "" {
		return append(dst, key...)
	}
	dst = append(append(append(dst, name...), suffix...), Marker...)
	for pairs != "" {
		var label, value string
		label, pairs = cutText(pairs)
		value, pairs = cutText(pairs)
		if pairs == "" {
			value += suffix
		}
		dst = AppendPair(dst, label, value)
	}
	return dst
}

// EndsIn reports whether the last part of a key's name is this one, which holds no slash.
func EndsIn(key, part string) bool {
	name := Name(key)
	return name[strings.LastIndexByte(name, '/')+1:] == part
}

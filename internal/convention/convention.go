// Package convention knows what the names of metrics say about them.
package convention

import (
	"bytes"
	"strings"
)

// IsCounter reports whether a metric of this name is, by its producers' conventions, a total that only rises.
// The name may be Prometheus's, Telegraf's measurement.field, or a path of Graphite's that ends in either.
func IsCounter(name []byte) bool {
	path, last := cutLast(name, '.')
	if path == nil {
		return isPrometheusCounter(name) || joinedTelegrafCounters[string(name)]
	}
	_, measurement := cutLast(path, '.')
	return isPrometheusCounter(last) || isTelegrafCounter(measurement, last) || IsCollectdCounter(name)
}

// cutLast returns what is before and after the last separator. Where there is none, all is after it.
func cutLast(name []byte, separator byte) (before, after []byte) {
	i := bytes.LastIndexByte(name, separator)
	if i < 0 {
		return nil, name
	}
	return name[:i], name[i+1:]
}

func cutPrefix(name []byte, prefix string) (rest []byte, found bool) {
	if len(name) < len(prefix) || string(name[:len(prefix)]) != prefix {
		return name, false
	}
	return name[len(prefix):], true
}

func set(words string) map[string]bool {
	all := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		all[word] = true
	}
	return all
}

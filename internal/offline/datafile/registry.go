package datafile

import (
	"bytes"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

// maxName is the longest name of a stream, in bytes, as in package schema.
const maxName = 1024

// stream is what an observation says of its stream.
type stream struct {
	name  []byte
	pairs []byte // nil where the name tells the labels
}

// newStream returns the stream with these values of the labels, as the service's decoder makes it.
func newStream(name string, labels label.Names, values []string) stream {
	s := stream{name: []byte(name)}
	if len(labels) > 1 && slices.ContainsFunc(values, func(value string) bool { return strings.Contains(value, "/") }) {
		s.pairs = pairsOf(labels, values)
	}
	return s
}

func pairsOf(labels label.Names, values []string) (pairs []byte) {
	for i, value := range values {
		if value != "" {
			pairs = label.AppendPair(pairs, labels[i], value)
		}
	}
	return pairs
}

// registry numbers the streams. A stream gets a number in each scope that has it, since whether two files
// continue one stream or hold two is known only once both are read.
type registry struct {
	streams []stream // by number
	scopes  []*scope // in the order of the files
	key     []byte
}

// scope is the streams of all the files that have the same stream columns, or of one file that has none.
type scope struct {
	labels      label.Names
	numbers     map[string]uint32 // by key
	file        string            // empty where there are stream columns
	first, last int64
	own         bool // its streams are named as the service names them, whatever other files hold
}

func (s *scope) cover(t int64) {
	s.first = min(s.first, t)
	s.last = max(s.last, t)
}

// scopeOf returns where to number a file's streams, given the labels that the service would give them.
func (l *loader) scopeOf(f *file, labels label.Names, streamColumns int) *scope {
	s := &scope{labels: labels, numbers: map[string]uint32{}, first: math.MaxInt64, last: math.MinInt64}
	if streamColumns == 0 {
		s.file = f.name
		if len(labels) > 1 || !l.AsKeyless {
			s.labels = label.Names{label.Metric} // no row of a file has a key
		}
	}
	for _, other := range l.streams.scopes {
		if !other.own && other.file == s.file && slices.Equal(other.labels, s.labels) {
			return other
		}
	}
	l.streams.scopes = append(l.streams.scopes, s)
	return s
}

// ownScope returns where to number the streams of series or of measures.
func (r *registry) ownScope(labels label.Names) *scope {
	for _, s := range r.scopes {
		if s.own {
			return s
		}
	}
	s := &scope{labels: labels, numbers: map[string]uint32{}, own: true}
	r.scopes = append(r.scopes, s)
	return s
}

// number returns the stream's number in the scope. It keeps none of the stream's bytes.
func (r *registry) number(in *scope, s stream) (uint32, error) {
	r.key = label.AppendKey(r.key[:0], s.name, s.pairs)
	n, ok := in.numbers[string(r.key)]
	if ok {
		return n, nil
	}
	if len(r.streams) == maxStreams {
		return 0, usagef("there are more than %d streams; check the columns that name them, or give --stream", maxStreams)
	}
	n = uint32(len(r.streams))
	in.numbers[string(r.key)] = n
	r.streams = append(r.streams, stream{bytes.Clone(s.name), bytes.Clone(s.pairs)})
	return n, nil
}

// labels returns those of all the scopes.
func (r *registry) labels() (all label.Names) {
	for _, s := range r.scopes {
		for _, name := range s.labels {
			if !slices.Contains(all, name) {
				all = append(all, name)
			}
		}
	}
	return all
}

// unite makes one stream of those whose labels have the same values in the same order, whatever each file calls
// its columns. It has the labels of the first. unite returns, for each number, the one that stands for its stream.
func (r *registry) unite() (same []uint32) {
	same = make([]uint32, len(r.streams))
	for n := range same {
		same[n] = uint32(n)
	}
	if len(r.scopes) == 1 {
		return same
	}
	all := r.labels()
	firsts := map[string]uint32{} // by values
	for _, s := range r.scopes {
		if s.own {
			continue
		}
		for key, n := range s.numbers {
			values := make([]string, len(s.labels))
			for i, name := range s.labels {
				values[i] = s.labels.Value(key, name)
			}
			joined := strings.Join(values, label.Marker)
			if first, known := firsts[joined]; known {
				same[n] = first
				r.streams[n] = r.streams[first]
				continue
			}
			firsts[joined] = n
			if all.Ambiguous(r.streams[n].name) || !maps.Equal(all.Of(key), s.labels.Of(key)) {
				r.streams[n].pairs = pairsOf(s.labels, values)
			}
		}
	}
	return same
}

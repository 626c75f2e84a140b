package datafile

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strings"
)

// maxName is the longest name of a stream, in bytes, as in package schema.
const maxName = 1024

// registry numbers the streams. A stream that only a value column names gets a number in each file,
// since whether two files continue one stream or hold two is known only once both are read.
type registry struct {
	names   [][]byte
	numbers map[string]uint32 // of the streams that stream columns name
	files   []*fileStreams
}

// fileStreams is the streams of a file that has no stream columns.
type fileStreams struct {
	file        string
	numbers     map[string]uint32
	first, last int64
}

func (s *fileStreams) cover(t int64) {
	if s != nil {
		s.first, s.last = min(s.first, t), max(s.last, t)
	}
}

// scope returns where to number a file's streams: nil, if it has stream columns, stands for everywhere.
func (r *registry) scope(file string, streamColumns int) *fileStreams {
	if streamColumns > 0 {
		return nil
	}
	r.files = append(r.files, &fileStreams{file: file, numbers: map[string]uint32{}, first: math.MaxInt64, last: math.MinInt64})
	return r.files[len(r.files)-1]
}

func (r *registry) number(scope *fileStreams, name []byte) (uint32, error) {
	if r.numbers == nil {
		r.numbers = map[string]uint32{}
	}
	numbers := r.numbers
	if scope != nil {
		numbers = scope.numbers
	}
	n, ok := numbers[string(name)]
	if !ok {
		if len(r.names) == maxStreams {
			return 0, usagef("there are more than %d streams; check the columns that name them, or give --stream", maxStreams)
		}
		n = uint32(len(r.names))
		numbers[string(name)], r.names = n, append(r.names, slices.Clone(name))
	}
	return n, nil
}

// resolve settles the names. If two files have a column of the same name over the same stretch of time,
// each file's name comes before its columns'. It returns, for each number, one that all with its name share.
func (r *registry) resolve() (same []uint32, prefixed bool) {
	prefixed = r.overlap()
	if prefixed {
		columns := map[string]bool{}
		for _, f := range r.files {
			for name := range f.numbers {
				columns[name] = true
			}
		}
		for i, label := range r.labels() {
			for name, n := range r.files[i].numbers {
				r.names[n] = []byte(label)
				if len(columns) > 1 {
					r.names[n] = []byte(label + "/" + name)
				}
			}
		}
	}
	same = make([]uint32, len(r.names))
	for n := range same {
		same[n] = uint32(n)
	}
	for _, f := range r.files {
		for _, n := range f.numbers {
			if shared, ok := r.numbers[string(r.names[n])]; ok {
				same[n] = shared
			} else {
				r.numbers[string(r.names[n])] = n
			}
		}
	}
	return same, prefixed
}

func (r *registry) overlap() bool {
	files := slices.Clone(r.files)
	slices.SortFunc(files, func(a, b *fileStreams) int { return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(a.last, b.last)) })
	before := map[string]*fileStreams{}
	for _, f := range files {
		for name := range f.numbers {
			// Exports of consecutive days often share the midnight between them.
			if p := before[name]; p != nil && (f.first < p.last || f.first == p.first) {
				return true
			}
			before[name] = f
		}
	}
	return false
}

// labels returns the shortest endings of the files' paths that tell them all apart.
func (r *registry) labels() []string {
	labels := make([]string, len(r.files))
	for depth := 1; ; depth++ {
		seen, deeper := map[string]bool{}, false
		for i, f := range r.files {
			parts := strings.Split(filepath.ToSlash(f.file), "/")
			deeper = deeper || len(parts) > depth
			labels[i] = withoutExtensions(strings.Join(parts[max(0, len(parts)-depth):], "/"))
			seen[labels[i]] = true
		}
		if len(seen) == len(labels) {
			return labels
		}
		if !deeper {
			for i, f := range r.files {
				labels[i] = filepath.ToSlash(f.file)
			}
			return labels
		}
	}
}

func withoutExtensions(path string) string {
	for {
		ext := filepath.Ext(path)
		if !among(strings.ToLower(ext), ".gz .zst .bz2 .csv .tsv .txt .json .jsonl .ndjson .avro") || ext == filepath.Base(path) {
			return path
		}
		path = strings.TrimSuffix(path, ext)
	}
}

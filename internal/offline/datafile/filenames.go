package datafile

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

// fileLabel holds the file's name, where that is in a stream's.
const fileLabel = "file"

// nameAfterFiles puts each file's name before its columns', if two files with no stream columns have a column of
// the same name over the same stretch of time. It reports whether it did.
func (r *registry) nameAfterFiles() bool {
	files := slices.DeleteFunc(slices.Clone(r.scopes), func(s *scope) bool { return s.file == "" })
	if !r.overlap(files) {
		return false
	}
	columns := map[string]bool{}
	for _, f := range files {
		for _, n := range f.numbers {
			columns[string(r.streams[n].name)] = true
		}
	}
	labels := label.OfFields([]string{fileLabel}, len(columns) > 1)
	for i, short := range shortNames(files) {
		numbers := map[string]uint32{}
		for _, n := range files[i].numbers {
			values := []string{short, string(r.streams[n].name)}[:len(labels)]
			s := newStream(strings.Join(values, "/"), labels, values)
			r.streams[n] = s
			numbers[string(label.AppendKey(nil, s.name, s.pairs))] = n
		}
		files[i].labels = labels
		files[i].numbers = numbers
	}
	return true
}

func (r *registry) overlap(files []*scope) bool {
	files = slices.Clone(files)
	slices.SortFunc(files, func(a, b *scope) int { return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(a.last, b.last)) })
	before := map[string]*scope{}
	for _, f := range files {
		for _, n := range f.numbers {
			name := string(r.streams[n].name)
			// Exports of consecutive days often share the midnight between them.
			if p := before[name]; p != nil && (f.first < p.last || f.first == p.first) {
				return true
			}
			before[name] = f
		}
	}
	return false
}

// shortNames returns the shortest endings of the files' paths that tell them all apart.
func shortNames(files []*scope) []string {
	names := make([]string, len(files))
	for depth := 1; ; depth++ {
		seen, deeper := map[string]bool{}, false
		for i, f := range files {
			parts := strings.Split(filepath.ToSlash(f.file), "/")
			deeper = deeper || len(parts) > depth
			names[i] = withoutExtensions(strings.Join(parts[max(0, len(parts)-depth):], "/"))
			seen[names[i]] = true
		}
		if len(seen) == len(names) {
			return names
		}
		if !deeper {
			for i, f := range files {
				names[i] = filepath.ToSlash(f.file)
			}
			return names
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

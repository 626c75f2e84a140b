package datafile

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// tails holds the tail of each stream, and of what stands for the streams of a row that cannot be read.
type tails struct {
	streams []tail           // by number
	sources map[string]*tail // by the text that names a series in its file
}

func (t *tails) ofStream(number uint32) *tail {
	for int(number) >= len(t.streams) {
		t.streams = append(t.streams, tail{})
	}
	return &t.streams[number]
}

func (t *tails) ofSource(name []byte) *tail {
	found := t.sources[string(name)]
	if found == nil {
		found = &tail{}
		t.sources[string(name)] = found
	}
	return found
}

// endFile is called only for a file with losses, since there may be many of both files and streams.
func (t *tails) endFile(f *file) {
	f.rows.endFile(f)
	for i := range t.streams {
		t.streams[i].endFile(f)
	}
	for _, source := range t.sources {
		source.endFile(f)
	}
}

// addValue notes a value in the tail of the whole file, which takes the losses that name no stream. Only rows that
// run backwards put its end anywhere but at the file's.
func (f *file) addValue(time int64) {
	if f.rows.values == 0 {
		f.start = time
	} else if time >= f.start {
		time = max(time, f.rows.latest)
	}
	f.rows.addValue(f, time)
}

// unjudged returns an error that names the streams which end in a run of losses, or nil.
func (l *loader) unjudged(files []*file, same []uint32) error {
	var found []string
	check := func(what string, t *tail, tick time.Duration) {
		if first, ok := t.run(tick); ok {
			found = append(found, describeRun(what, t, first))
		}
	}
	l.tails.unite(same)
	for n := range l.tails.streams {
		if t := &l.tails.streams[n]; t.losses != nil {
			check(fmt.Sprintf("stream %q", l.streams.streams[n].name), t, l.data.tick)
		}
	}
	for name, t := range l.tails.sources {
		check(fmt.Sprintf("series %.200q", name), t, l.data.tick)
	}
	for _, f := range files {
		continues := func(next *file) bool { return next != f && next.rows.values > 0 && next.rows.earliest >= f.rows.latest }
		if f.rows.losses != nil && len(found) == 0 && !slices.ContainsFunc(files, continues) {
			check("the file", &f.rows, 0) // its streams fill each other's gaps
		}
	}
	return runsError(found)
}

// unite lets a stream's values in one file outlast its losses in another.
func (t *tails) unite(same []uint32) {
	latest := map[uint32]int64{}
	for n := range t.streams {
		s := &t.streams[n]
		if known, ok := latest[same[n]]; s.values > 0 && (!ok || s.latest > known) {
			latest[same[n]] = s.latest
		}
	}
	for n := range t.streams {
		if known, ok := latest[same[n]]; ok {
			t.streams[n].latest, t.streams[n].values = known, max(1, t.streams[n].values)
		}
	}
}

func describeRun(what string, t *tail, first loss) string {
	since := "has no value that can be read"
	if t.values > 0 {
		since += " after " + time.Unix(0, t.latest).UTC().Format(time.RFC3339)
	}
	return fmt.Sprintf("%s %s; %s, line %d: %v", what, since, first.file.name, first.line, first.why)
}

func runsError(runs []string) error {
	const listed = 5
	if len(runs) == 0 {
		return nil
	}
	slices.Sort(runs)
	if len(runs) > listed {
		runs = append(runs[:listed], fmt.Sprintf("and %d more", len(runs)-listed))
	}
	return fmt.Errorf("the end of the data was skipped, so a change there would not be found:\n  %s\n"+
		"Correct those values or leave them empty, or leave their streams out with --value or input.filter", strings.Join(runs, "\n  "))
}

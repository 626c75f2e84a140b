package datafile

import (
	"path/filepath"
	"testing"
	"time"
)

func TestRealDataReadsWithNoOptions(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	for _, c := range []struct {
		pattern string
		streams int
		tick    time.Duration // 0 where the files differ
	}{
		{"asd/omi-1.csv.gz", 19, 5 * time.Minute},
		{"smd/machine-2-2.csv.gz", 38, time.Minute},
		{"covid/*.csv.gz", 355, day},
		{"nab/*.csv.gz", 1, 0},
	} {
		paths, _ := filepath.Glob("../../../../shared/data/" + c.pattern)
		if len(paths) == 0 {
			t.Skip("the real data sets are not in ../shared/data")
		}
		for _, path := range paths {
			d, err := Open(t.Context(), []string{path}, Options{Skip: func(file string, line int64, reason string) {
				t.Errorf("%s:%d: %s", file, line, reason)
			}})
			if err != nil {
				t.Fatal(err)
			}
			if d.Streams() != c.streams || d.Tick() == 0 || c.tick != 0 && d.Tick() != c.tick {
				t.Errorf("%s: %d streams every %v, want %d every %v", path, d.Streams(), d.Tick(), c.streams, c.tick)
			}
			if err := d.Close(); err != nil {
				t.Error(err)
			}
		}
	}
}

package datafile

import (
	"fmt"
	"strings"
	"testing"
)

// values reads the columns, which are given one a string with | between cells, and returns them in the same way.
func values(t *testing.T, columns ...string) string {
	t.Helper()
	rows := make([]string, 2+strings.Count(columns[0], "|"))
	for i, column := range columns {
		for j, cell := range strings.Split(fmt.Sprint("c", i, "|", column), "|") {
			rows[j] += `,"` + cell + `"`
		}
	}
	file := "time" + rows[0]
	for i, row := range rows[1:] {
		file += fmt.Sprintf("\n2026-01-%02d%s", i+1, row)
	}
	r, err := readAll(t, Options{}, write(t, "data", file)...)
	if err != nil {
		return err.Error()
	}
	got := make([]string, len(columns))
	for _, row := range r.rows {
		words := strings.Fields(row)
		got[words[0][1]-'0'] += "|" + words[2]
	}
	return strings.ReplaceAll(strings.Join(got, " ")[1:], " |", " ")
}

func TestUnitsThatChangeWithSize(t *testing.T) {
	for column, want := range map[string]string{
		"400 ms|410 ms|1.1 s|2 min|1.5 mins|1 hour|900 µs|5 μs|0": "400|410|1100|120000|90000|3.6e+06|0.9|0.005|0",
		"400ms|1.5s|2s":                    "0.4|1.5|2",
		"400 ms|410 ms|1,5 s":              "400|410|1500",
		"512 B|900 B|1.5 KiB|1 MiB|2 kB":   "512|900|1536|1.048576e+06|2000",
		"900 kB/s|1.2 MB/s|1.3 MB/s":       "0.9|1.2|1.3",
		"900 kb/s|800 kb/s|1.2 Mb/s":       "900|800|1200",
		"950|1.2 K|1.3 K|-2 Mil|1.5 Bil":   "950|1200|1300|-2e+06|1.5e+09",
		"950 req/s|1.2K req/s|1.3K req/s":  "950|1200|1300",
		"$950|$1.2K|$3B":                   "950|1200|3e+09",
		"900 W|950 W|1.1 kW":               "900|950|1100",
		"1.2 K|1.3 K|0":                    "1.2|1.3|0",
		"1.2 s|1.3 s|7":                    "1.2|1.3|7",
		"1.2K req/s|1.3K req/s":            "1.2|1.3",
		"400 ms|410 ms|1.5 s|7|3 MB|4 kg":  "400|410|1500",
		"1 MB|2 MB|3.5 MB|1.5 Mb|1.5 MB/s": "1|2|3.5",
	} {
		if got := values(t, column); got != want {
			t.Errorf("%s: got %s, want %s", column, got, want)
		}
	}
}

func TestColumnsShareAScale(t *testing.T) {
	got := values(t, "400 ms|410 ms|420 ms|430 ms", "900 ms|1.5 s|1.6 s|1.7 s", "1.5 min|2 min|3 min|4 min")
	if want := "400|410|420|430 900|1500|1600|1700 1.5|2|3|4"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	r, err := readAll(t, Options{}, write(t, "1", "time,v\n2026-01-01,400 ms\n2026-01-02,410 ms\n", "2", "time,v,w\n2026-01-03,1.5 s,1\n")...)
	if err != nil || r.rows[2] != "v 2026-01-03 1500" || !strings.Contains(r.chosen, "converted to ms") {
		t.Errorf("a stream that goes on in another file: %+v, %v", r, err)
	}
}

func TestNamesThatLookLikeDurations(t *testing.T) {
	checkFiles(t, []fileCase{{
		name: "windows", file: "time,window,v\n2026-01-01,1h,1.5\n2026-01-01,1d,2.5\n2026-01-01,5min,3.5\n",
		want: "1h 2026-01-01 1.5; 1d 2026-01-01 2.5; 5min 2026-01-01 3.5",
	}})
}

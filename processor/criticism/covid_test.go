package criticism

import (
	"compress/gzip"
	"encoding/csv"
	"errors"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strconv"
	"testing"
)

// covid returns each Dutch municipality's daily cases for each 100,000 people.
func covid(t *testing.T) [][]float64 {
	file, err := os.Open("../../../shared/data/covid/nl-municipalities.csv.gz")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the data is not beside this checkout, in ../shared/data/covid")
	}
	defer file.Close()
	unzipped, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(unzipped).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	byName := map[string][]float64{}
	for _, record := range records[1:] {
		value, err := strconv.ParseFloat(record[2], 64)
		if err != nil {
			t.Fatal(err)
		}
		byName[record[1]] = append(byName[record[1]], value)
	}
	var series [][]float64
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		series = append(series, byName[name])
	}
	return series
}

// The paper's appendix A.4, with 999 shuffles where it has 100,000. The counts to match are from an
// independent implementation with as many shuffles.
func TestCovidWindows(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	series := covid(t)
	for _, c := range []struct {
		residuals, test string
		windows, want   int
	}{
		{"none", "criticism", 146, 109},
		{"none", "criticism-normal", 146, 49},
		{"ar1", "criticism", 145, 37},
		{"ar1", "criticism-normal", 145, 21},
	} {
		o := options(func(o *Options) { o.Residuals, o.Test, o.SetAside, o.Permutations = c.residuals, c.test, true, 999 })
		ticks, windows, rejected := o.Ticks(5), 0, 0
		for ; windows+ticks <= len(series[0]); windows++ {
			var values []float64
			for _, s := range series {
				values = append(values, s[windows:windows+ticks]...)
			}
			if Run(o, values, ticks, uint64(windows)).P <= 0.05 {
				rejected++
			}
		}
		t.Logf("residuals %s, %s: %d of %d windows", c.residuals, c.test, rejected, windows)
		if windows != c.windows || rejected < c.want-8 || rejected > c.want+8 {
			t.Errorf("want %d ± 8 of %d", c.want, c.windows)
		}
	}
}

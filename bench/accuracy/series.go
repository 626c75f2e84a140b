package main

import (
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
)

// A series is one metric as a rival sees it: the mean of each tick that has a value, in order.
type series struct {
	name   string
	times  []time.Time // the ticks' starts
	values []float64
}

// readSeries returns each metric of a file. A missing value is left out, and nothing stands in for it.
func readSeries(file labelled) ([]series, error) {
	rows, err := readCSV(file.Path)
	if err != nil {
		return nil, err
	}
	if len(rows) < 2 || len(rows[0]) < 2 {
		return nil, errors.New("it needs a header and rows, with a time and a metric divided by commas")
	}
	header := rows[0]
	byTick, err := groupByTick(rows[1:], file.tick())
	if err != nil {
		return nil, err
	}
	starts := slices.Sorted(maps.Keys(byTick))
	var all []series
	for column := 1; column < len(header); column++ {
		s := series{name: header[column]}
		for _, start := range starts {
			value, present, err := columnMean(byTick[start], column)
			if err != nil {
				return nil, fmt.Errorf("column %s: %w", s.name, err)
			}
			if present {
				s.times = append(s.times, time.Unix(0, start))
				s.values = append(s.values, value)
			}
		}
		all = append(all, s)
	}
	return all, nil
}

func readCSV(path string) ([][]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var text io.Reader = file
	if strings.HasSuffix(path, ".gz") {
		text, err = gzip.NewReader(file)
		if err != nil {
			return nil, err
		}
	}
	return csv.NewReader(text).ReadAll()
}

// groupByTick keys rows by their tick's start, in nanoseconds since the Unix epoch.
func groupByTick(rows [][]string, tick time.Duration) (map[int64][][]string, error) {
	parser, err := timestamp.New(timestamp.Options{})
	if err != nil {
		return nil, err
	}
	byTick := map[int64][][]string{}
	for i, row := range rows {
		at, err := parser.Text([]byte(row[0]))
		if err != nil {
			return nil, fmt.Errorf("row %d: %w", i+1, err)
		}
		start := at - at%tick.Nanoseconds()
		byTick[start] = append(byTick[start], row)
	}
	return byTick, nil
}

func columnMean(rows [][]string, column int) (mean float64, present bool, err error) {
	var sum, count float64
	for _, row := range rows {
		cell := strings.TrimSpace(row[column])
		if slices.Contains([]string{"", "na", "n/a", "null"}, strings.ToLower(cell)) {
			continue
		}
		value, err := strconv.ParseFloat(cell, 64)
		if err != nil {
			return 0, false, fmt.Errorf("%q is not a number", cell)
		}
		if !math.IsNaN(value) && !math.IsInf(value, 0) {
			sum += value
			count++
		}
	}
	return sum / count, count > 0, nil
}

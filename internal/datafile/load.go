package datafile

import (
	"bufio"
	"compress/gzip"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
)

func open(_ context.Context, paths []string, o Options, limit int) (*Data, error) {
	d := &Data{sorter: &sorter{limit: limit}, first: math.MaxInt64, last: math.MinInt64}
	ids := map[string]int{}
	for _, path := range paths {
		if err := d.read(path, o, ids); err != nil {
			return nil, errors.Join(fmt.Errorf("%s: %w", path, err), d.Close())
		}
	}
	d.sorter.finish()
	d.streams = len(d.names)
	var s Spacing
	for _, p := range d.sorter.memory {
		s.Add(int(p.stream()), p.time)
	}
	d.tick = s.Tick()
	return d, d.Rewind()
}

func (d *Data) read(path string, o Options, ids map[string]int) (err error) {
	f := os.Stdin
	if path != "-" {
		if f, err = os.Open(path); err != nil {
			return err
		}
		defer f.Close()
	}
	br := bufio.NewReader(f)
	var r io.Reader = br
	if b, _ := br.Peek(2); string(b) == "\x1f\x8b" {
		if r, err = gzip.NewReader(br); err != nil {
			return err
		}
	}
	c := csv.NewReader(r)
	header, err := c.Read()
	if err != nil {
		return err
	}
	c.ReuseRecord = true
	at := max(0, slices.Index(header, o.Time))
	var streams, values []int
	for line := uint64(2); ; line++ {
		row, err := c.Read()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if line == 2 {
			for i, cell := range row {
				_, err := strconv.ParseFloat(cell, 64)
				switch {
				case i == at:
				case slices.Contains(o.Stream, header[i]), o.Stream == nil && err != nil:
					streams = append(streams, i)
				case slices.Contains(o.Values, header[i]), o.Values == nil:
					values = append(values, i)
				}
			}
			d.chosen = fmt.Sprintf("time: %s; %d stream columns; %d value columns", header[at], len(streams), len(values))
		}
		var t time.Time
		for _, layout := range []string{time.RFC3339, time.DateTime, time.DateOnly} {
			if t, err = time.Parse(layout, row[at]); err == nil {
				break
			}
		}
		if err != nil {
			return usagef("line %d: %q is not a time; name the column with --time", line, row[at])
		}
		var parts []string
		for _, i := range streams {
			parts = append(parts, row[i])
		}
		for _, i := range values {
			if row[i] == "" {
				continue
			}
			v, err := strconv.ParseFloat(row[i], 64)
			if err != nil || v-v != 0 {
				return fmt.Errorf("line %d: %q is not a finite number", line, row[i])
			}
			name := strings.Join(parts, "/")
			if len(parts) == 0 {
				name = header[i]
			} else if len(values) > 1 {
				name += "/" + header[i]
			}
			id, ok := ids[name]
			if !ok {
				id = len(d.names)
				ids[name], d.names = id, append(d.names, []byte(name))
			}
			d.count++
			d.first, d.last = min(d.first, t.UnixNano()), max(d.last, t.UnixNano())
			if err := d.sorter.add(point{time: t.UnixNano(), value: v, place: line<<streamBits | uint64(id)}); err != nil {
				return err
			}
		}
	}
}

package datafile

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
)

// serialEpochs are the layouts for a spreadsheet's count of days, and the count that each gives to 1970-01-01.
var serialEpochs = map[string]float64{"excel": 25569, "excel1904": 24107}

// clock reads one column's times: all that package timestamp does, and the spellings of spreadsheets.
type clock struct {
	parser *timestamp.Parser
	layout string
	order  string // of dates such as 01/02/2024; "" where the column has none
	dates  bool   // the column holds dates, so that a bare number in it is damage and not an epoch
	note   string // what was assumed, if that is worth saying
}

func newClock(layout, zone, order string) (*clock, error) {
	c := &clock{layout: layout, order: order}
	if serialEpochs[layout] != 0 {
		layout = ""
	}
	var err error
	c.parser, err = timestamp.New(timestamp.Options{Layout: layout, Zone: zone})
	if wrong, ok := errors.AsType[*setting.Error](err); ok {
		return nil, usagef("--%s %s", strings.ReplaceAll(wrong.Key, "_", "-"), wrong.Problem)
	}
	return c, err
}

func (c *clock) parse(cell []byte) (int64, error) {
	if epoch := serialEpochs[c.layout]; epoch != 0 {
		days, ok := epochNumber(string(cell))
		if !ok || math.Abs(days-epoch) > 100_000 {
			return 0, fmt.Errorf("%s is not a spreadsheet's serial date", excerpt(cell))
		}
		// A serial is often saved with five or six decimals, which is a little off the second that was meant.
		return c.parser.Local(int64(math.Round((days-epoch)*86400)) * 1e9)
	}
	if c.order != "" && c.layout == "" {
		if d, ok := splitDate(string(cell)); ok && (d.short || d.order != "" || c.order != "ymd") {
			if t, err := c.parser.Text(d.iso(c.order)); err == nil {
				return t, nil
			}
			return 0, fmt.Errorf("%s is not a date in the order %s", excerpt(cell), c.order)
		}
	}
	t, err := c.parser.Text(cell)
	if c.layout != "" {
		return t, err
	}
	if err == nil && c.dates && len(cell) < 10 {
		if _, number := epochNumber(string(cell)); number {
			return 0, fmt.Errorf("%s is not a date like the others", excerpt(cell))
		}
	}
	if err != nil {
		if d, ok := splitDate(string(cell)); ok && d.order != "" {
			return c.parser.Text(d.iso(""))
		}
		if n, ok := epochNumber(string(cell)); ok {
			return c.parser.Float(n)
		}
	}
	return t, err
}

// epochNumber reads a number in a column of times, where a comma can only be the decimal mark.
func epochNumber(cell string) (float64, bool) {
	if cell == "" || cell[0]-'0' > 9 && cell[0] != '-' {
		return 0, false
	}
	n, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return n, err == nil && n-n == 0
}

// isDate reports whether a cell is a date in some order. A bare number is not.
func (c *clock) isDate(cell string) bool {
	if len(cell) < 4 || len(cell) > 64 || !strings.ContainsAny(cell, "0123456789") {
		return false
	}
	if c.layout != "" && !slices.Contains([]string{"s", "ms", "us", "ns", "%s", "µs"}, c.layout) && serialEpochs[c.layout] == 0 {
		_, err := c.parser.Text([]byte(cell))
		return err == nil
	}
	if _, number := epochNumber(cell); number {
		return false
	}
	if _, err := c.parser.Text([]byte(cell)); err == nil {
		return true
	}
	d, ok := splitDate(cell)
	return ok && len(c.orders(d)) > 0
}

// orders returns those in which d is a real date.
func (c *clock) orders(d date) (orders []string) {
	for _, order := range []string{"dmy", "mdy", "ymd"} {
		if _, err := c.parser.Text(d.iso(order)); err == nil && (d.short || order != "ymd") {
			orders = append(orders, order)
		}
	}
	return orders
}

// timeCell is a sampled cell of the time column.
type timeCell struct {
	text string
	row  *sampleRow
}

// inferClock settles how the sampled cells of the column are spelled.
func inferClock(column string, cells []timeCell, o *Options) (*clock, error) {
	c, err := newClock(o.TimeLayout, o.TimeZone, o.DateOrder)
	if err != nil || o.TimeLayout != "" {
		return c, err
	}
	var numbers []timeCell
	for _, cell := range cells {
		if _, ok := epochNumber(cell.text); ok {
			numbers = append(numbers, cell)
		}
	}
	if 2*len(numbers) > len(cells) {
		layout, note, err := numericLayout(column, numbers)
		if err != nil {
			return nil, err
		}
		c, err = newClock(layout, o.TimeZone, "")
		if err == nil {
			c.note = note
		}
		return c, err
	}
	c.dates = true
	if c.order == "" {
		c.order, err = c.inferOrder(cells)
		c.note = map[string]string{"dmy": "day first", "mdy": "month first", "ymd": "year first"}[c.order]
	}
	return c, err
}

// inferOrder returns the one order in which the dates are real dates, or "" if none needs one.
func (c *clock) inferOrder(cells []timeCell) (string, error) {
	var (
		valid        = map[string]int{}
		firsts, ends = map[int]bool{}, map[int]bool{}
		example      timeCell
		alike        bool // the example is a date such as 01/01/2024, which shows no ambiguity
		total        int
		dotted       = true
	)
	for i, cell := range cells {
		if i > 0 && cell.text == cells[i-1].text || len(cell.text) > 4 && allDigits(cell.text[:4]) {
			continue
		}
		d, ok := splitDate(cell.text)
		if !ok || d.order != "" {
			continue
		}
		orders := c.orders(d)
		for _, order := range orders {
			valid[order]++
		}
		if len(orders) == 0 {
			continue
		}
		total++
		if example.row == nil || alike {
			example, alike = cell, d.fields[0] == d.fields[1]
		}
		firsts[d.fields[0]] = true
		ends[d.fields[2]] = true
		dotted = dotted && d.dotted
	}
	if total == 0 {
		return "", nil
	}
	if len(ends) < len(firsts) {
		delete(valid, "ymd") // years do not change faster than days
	}
	if dotted && valid["dmy"] >= valid["mdy"] {
		delete(valid, "mdy") // no country writes the month first with dots
	}
	most := max(valid["dmy"], valid["mdy"], valid["ymd"])
	best := slices.DeleteFunc([]string{"dmy", "mdy", "ymd"}, func(order string) bool { return valid[order] < most })
	switch {
	case len(best) > 1:
		return "", usagef("%s: the date %s can be read in more than one order, and no other row settles it; give --date-order %s",
			example.row.place(), excerpt(example.text), strings.Join(best, " or --date-order "))
	case total-most > 1+total/100:
		return "", usagef("%s: dates such as %s have the day first in some rows and the month first in others; "+
			"correct them, or give --date-order to skip the rows that do not fit", example.row.place(), excerpt(example.text))
	}
	return best[0], nil
}

// numericLayout tells epochs from the other numbers that stand for times.
func numericLayout(column string, cells []timeCell) (layout, note string, err error) {
	most := func(fits func(string) bool) bool {
		n := 0
		for _, cell := range cells {
			if fits(cell.text) {
				n++
			}
		}
		return n >= len(cells)-len(cells)/50
	}
	within := func(low, high float64) bool {
		return most(func(s string) bool { n, _ := epochNumber(s); return n >= low && n < high })
	}
	layout = compactLayout(cells[len(cells)/2].text)
	if layout != "" && most(func(s string) bool { return compactLayout(s) == layout }) {
		if len(layout) > len("200601") || hasWord(column, "date month period yyyymm") {
			return layout, "as " + strings.NewReplacer("2006", "YYYY", "01", "MM", "02", "DD", "15", "hh", "04", "mm", "05", "ss").Replace(layout), nil
		}
	}
	switch {
	case within(1700, 2200) && hasWord(column, "year date"):
		return "2006", "as years", nil
	case within(20_000, 80_000) && hasWord(column, "date day datum fecha datetime"):
		return "excel", "as a spreadsheet's days since 1900", nil
	case within(20_000, 80_000):
		return "", "", usagef("%s: the time %s may be a spreadsheet's serial date or a count of seconds; give --time-layout excel or --time-layout s",
			cells[0].row.place(), excerpt(cells[0].text))
	case !within(-1e8, 1e8):
		return "", "", nil
	case hasWord(column, "ms millis milliseconds"):
		return "ms", "as milliseconds from 1970-01-01", nil
	}
	return "s", "as seconds from 1970-01-01; --time-layout sets another unit", nil
}

package datafile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

const (
	shapeBytes = 1 << 20 // of a file's start, in which its header must lie
	shapeRows  = 300
	shapeCells = 20_000
)

// shape is how delimited text is laid out.
type shape struct {
	delimiter byte
	header    []string // as written; nil where there is none
	names     []string // of the columns: distinct, and never empty
	start     int64    // the line after the header and whatever belongs to it
	legacy    bool     // the header was read as Windows-1252
}

// draft is the start of a file, split at one delimiter.
type draft struct {
	delimiter byte
	rows      [][]string
	lines     []int64
	kinds     [][]cellKind
	score     int
}

type cellKind uint8

const (
	emptyCell cellKind = iota
	textCell
	numberCell
	dateCell
)

var separatorLine = regexp.MustCompile(`^"?(?i:sep)=(.)"?\n`)

// inferShape finds the delimiter and the header in a file's first lines. A delimiter of 0 is inferred.
func inferShape(head []byte, delimiter byte, c *clock) (*shape, error) {
	if m := separatorLine.FindSubmatch(head); m != nil {
		head = head[len(m[0])-1:]
		if delimiter == 0 {
			delimiter = m[1][0]
		}
	}
	candidates := []byte(",\t;| ")
	if delimiter != 0 {
		candidates = []byte{delimiter}
	}
	var best *draft
	for _, candidate := range candidates {
		// Dates and names hold spaces, so a space is the delimiter only where nothing else makes a table.
		if best != nil && (candidate == ' ' && best.convinces() || bytes.IndexByte(head, candidate) < 0) {
			continue
		}
		if d := newDraft(head, candidate, c); best == nil || d.score > best.score {
			best = d
		}
	}
	switch {
	case len(best.rows) == 0:
		return nil, emptyError{errors.New("the file is empty")}
	case best.score > 0:
		return best.shape()
	case bytes.IndexByte(head, 0) >= 0:
		return nil, errors.New("this is not CSV, TSV, JSON, an Avro container file, OTLP or remote-write; if it is Protobuf, give its .proto file with --schema")
	case len(best.rows) == 1:
		return nil, emptyError{fmt.Errorf("there are no rows of data, only the line %s", excerpt(bytes.TrimSpace(head)))}
	}
	last := len(best.rows) - 1
	return nil, usagef("no row has both a time and a number (line %d is %s); scan needs a column of each, or --delimiter if another character separates them",
		best.lines[last], excerpt(strings.Join(best.rows[last], string(best.delimiter))))
}

// newDraft scores a delimiter by the times and numbers that it cuts out whole.
func newDraft(head []byte, delimiter byte, c *clock) *draft {
	d := &draft{delimiter: delimiter}
	r := rowReader{r: bytes.NewReader(head), delimiter: delimiter}
	for cells := 0; len(d.rows) < shapeRows && (cells < shapeCells || len(d.rows) < 20) && r.next() == nil; cells += len(r.cells) {
		row := r.strings(maxName + 1)
		kinds := make([]cellKind, len(row))
		for i, cell := range row {
			kinds[i] = kindOf(cell, c)
			if len(row) > 1 && !r.broken {
				d.score += [...]int{numberCell: 1, dateCell: 10}[kinds[i]]
			}
		}
		d.rows = append(d.rows, row)
		d.lines = append(d.lines, r.line)
		d.kinds = append(d.kinds, kinds)
	}
	return d
}

// convinces reports whether most rows have a number or a time, or the last is nothing but a time.
func (d *draft) convinces() bool {
	return d.score > len(d.rows)/2 || len(d.rows) > 0 && slices.Equal(d.kinds[len(d.rows)-1], []cellKind{dateCell})
}

func kindOf(cell string, c *clock) cellKind {
	if missing(cell) {
		return emptyCell
	}
	if _, ok := plainNumber([]byte(cell), '.'); ok {
		return numberCell
	}
	if c.isDate(cell) {
		return dateCell
	}
	for _, decimal := range []byte(".,") {
		if _, _, err := spelledNumber(cell, decimal); !errors.Is(err, errNotNumber) {
			return numberCell
		}
	}
	return textCell
}

// anchor returns the column that best tells data from what stands above it, and its kind: the column
// that most often holds a date or, without one, a number.
func (d *draft) anchor() (column int, kind cellKind) {
	for _, wanted := range []cellKind{dateCell, numberCell} {
		kind = wanted
		var counts []int
		for _, kinds := range d.kinds {
			counts = append(counts, make([]int, max(0, len(kinds)-len(counts)))...)
			for i, k := range kinds {
				if k == kind && len(kinds) > 1 {
					counts[i]++
				}
			}
		}
		// Dates in a few lines of export details do not make a column.
		column = slices.Index(counts, slices.Max(counts))
		if 3*counts[column] >= len(d.rows) {
			break
		}
	}
	return column, kind
}

func (d *draft) shape() (*shape, error) {
	if k := d.kinds[0]; len(k) > 3 && !slices.ContainsFunc(k[len(k)/2:], func(k cellKind) bool { return k != dateCell }) &&
		slices.Contains(d.kinds[len(d.rows)-1][min(len(k)/2, len(d.kinds[len(d.rows)-1])):], numberCell) {
		return nil, fmt.Errorf("the times run along line %d; transpose the table, so that each row has one time", d.lines[0])
	}
	column, kind := d.anchor()
	anchored := func(i int) bool { return column < len(d.kinds[i]) && d.kinds[i][column] == kind }
	widths, width := map[int]int{}, 0
	for i, row := range d.rows {
		if anchored(i) && len(row) > 1 {
			widths[len(row)]++
			if widths[len(row)] > widths[width] {
				width = len(row)
			}
		}
	}
	if width == 0 {
		return nil, usagef("no column holds times or numbers throughout; check --delimiter, which is %q", d.delimiter)
	}
	// The data starts with two such rows in a row, since "Exported,2024-01-31" above a header is one.
	first := -1
	for i := range d.rows {
		if anchored(i) && len(d.rows[i]) > 1 && d.rows[i][0] != "#" {
			if first < 0 {
				first = i
			}
			if i+1 == len(d.rows) || anchored(i+1) && len(d.rows[i+1]) >= width || len(d.rows[i]) >= width && d.headerScore(i+1, width) == 0 {
				first = i
				break
			}
		}
	}

	s := &shape{delimiter: d.delimiter, start: d.lines[max(first, 0)]}
	at, most := -1, 1
	for i := range first {
		if score := d.headerScore(i, width); score >= most && !anchored(i) {
			at, most = i, score
		}
	}
	if at < 0 {
		for i := first - 1; i >= 0 && len(d.rows[i]) >= width && slices.Contains(d.kinds[i], numberCell); i-- {
			s.start = d.lines[i] // a damaged row, which must be reported
		}
		return s, s.name(width)
	}
	// Rows of units, types or rules belong to the header. Any other row is data, however damaged.
	next := at + 1
	for next < first && !slices.ContainsFunc(d.kinds[next], func(k cellKind) bool { return k >= numberCell }) {
		next++
	}
	s.header, s.start = d.rows[at], d.lines[next]
	if s.header[0] == "#" && len(s.header) == width+1 {
		s.header = s.header[1:]
	}
	if beyond := d.filledBeyond(first, len(s.header)); 2*beyond > len(d.rows)-first {
		return nil, usagef("line %d has %d cells, but the header on line %d has %d; name every column, quote any cell that holds %q, or give another --delimiter",
			d.lines[first], width, d.lines[at], len(s.header), d.delimiter)
	}
	if err := s.name(len(s.header)); err != nil {
		return nil, usagef("line %d: %v", d.lines[at], err)
	}
	return s, nil
}

// filledBeyond counts the rows from first on that have something past their first width cells.
func (d *draft) filledBeyond(first, width int) (n int) {
	for _, row := range d.rows[first:] {
		if len(row) > width && strings.Join(row[width:], "") != "" {
			n++
		}
	}
	return n
}

var unitCell = regexp.MustCompile(`(?i)^([\[(].*[\])]|[-=:+]+|[%°µ].{0,3}|[mnu]?s|sec|min|utc|units?|[kmgt]i?b(/s|ps)?|k?wh?|[hk]?pa|k?m/[sh]|[mc]m|kg|hz|rpm|ppm|deg ?[cf]?|eur|usd|string|double|long|float\d*|int\d*)$`)

// headerScore counts a row's distinct names. It is 0 for a row that is too sparse to be the header, such as a title.
func (d *draft) headerScore(i, width int) int {
	names := map[string]bool{}
	for j, cell := range d.rows[i] {
		if cell != "" && d.kinds[i][j] != dateCell && !unitCell.MatchString(cell) {
			names[cell] = true
		}
	}
	var counts [dateCell + 1]int
	for _, kind := range d.kinds[i] {
		counts[kind]++
	}
	texts, numbers := counts[textCell], counts[numberCell]
	// Sensors may have numbers for names, but a row of numbers with a damaged time is no header.
	if numbers > 0 && (texts > 0 && !slices.ContainsFunc(d.rows[i], namesTime) && texts <= numbers || texts == 0 && d.rows[i][0] != "") {
		return 0
	}
	if filled := texts + numbers; len(d.rows[i]) < 2 || filled < 2 && width > 2 || filled == 0 {
		return 0
	}
	if d.delimiter == ' ' && len(d.rows[i]) > width+1 {
		return 0 // a sentence
	}
	return 1 + min(len(names), width)
}

// name gives each of so many columns a name of its own.
func (s *shape) name(width int) error {
	taken := map[string]bool{}
	for i := range width {
		var name string
		if s.header != nil {
			text, legacy, err := asUTF8([]byte(s.header[i]))
			if err != nil {
				return err
			}
			name, s.legacy = norm.NFC.String(string(text)), s.legacy || legacy
		}
		if i == 0 && len(name) > 1 {
			name = strings.TrimSpace(strings.TrimPrefix(name, "#"))
		}
		if name == "" {
			name = fmt.Sprintf("column%d", i+1)
		}
		for taken[name] {
			name = fmt.Sprintf("%s#%d", name, i+1)
		}
		taken[name] = true
		s.names = append(s.names, name)
	}
	return nil
}

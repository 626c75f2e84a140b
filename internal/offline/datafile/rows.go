package datafile

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

const (
	maxRecord      = 16 << 20 // bytes in a row or a record
	maxQuotedLines = 200      // that one row may span before its quote counts as never closed
)

// rowReader splits delimited text into trimmed cells. Unlike encoding/csv it allocates nothing a row,
// and a quote that is never closed costs one line and not the rest of the file.
type rowReader struct {
	r         io.Reader
	delimiter byte // ' ' stands for any run of spaces and tabs

	cells  [][]byte // the current row; valid until next
	line   int64    // where it starts
	broken bool     // it has a quote that does not close, and cells is its first line split blindly

	buf      []byte // unread text
	space    []byte // what buf is part of
	err      error  // from r
	lines    int64  // consumed
	unquoted []byte
}

// next moves to the next row that has anything in it. It returns io.EOF after the last.
func (r *rowReader) next() error {
	for {
		end, err := r.lineEnd(0)
		if err != nil {
			return err
		}
		r.line, r.broken = r.lines+1, false
		if bytes.IndexByte(r.buf[:end], '"') < 0 {
			r.split(r.buf[:end])
		} else {
			end, err = r.quoted(end)
			if err != nil {
				return err
			}
		}
		r.lines++
		r.buf = r.buf[min(end+1, len(r.buf)):]
		if slices.ContainsFunc(r.cells, func(cell []byte) bool { return len(cell) > 0 }) {
			return nil
		}
	}
}

// lineEnd returns where the line that starts at buf[from] ends, reading more if need be.
func (r *rowReader) lineEnd(from int) (int, error) {
	for searched := from; ; {
		if searched < len(r.buf) {
			if i := bytes.IndexByte(r.buf[searched:], '\n'); i >= 0 && searched+i <= maxRecord {
				return searched + i, nil
			}
			searched = len(r.buf)
		}
		switch {
		case len(r.buf) > maxRecord:
			return 0, errLongLine(r.lines + 1)
		case errors.Is(r.err, io.EOF) && from < len(r.buf):
			return len(r.buf), nil
		case r.err != nil:
			return 0, r.err
		}
		if len(r.buf) == cap(r.buf) {
			if 2*len(r.buf) >= cap(r.space) {
				r.space = make([]byte, max(bufferSize, 2*cap(r.space)))
			}
			r.buf = append(r.space[:0], r.buf...)
		}
		var n int
		n, r.err = r.r.Read(r.buf[len(r.buf):cap(r.buf)])
		r.buf = r.buf[:len(r.buf)+n]
	}
}

func (r *rowReader) split(line []byte) {
	cells, start := r.cells[:0], 0
	if r.delimiter == ' ' {
		r.cells = slices.AppendSeq(cells, bytes.FieldsSeq(line))
		return
	}
	for i, c := range line {
		if c == r.delimiter {
			cells, start = append(cells, trim(line[start:i])), i+1
		}
	}
	cells = append(cells, trim(line[start:]))
	r.cells = cells
}

// quoted splits a row that has quotes, taking in further lines while one is open. It returns the row's end.
func (r *rowReader) quoted(firstEnd int) (int, error) {
	for end, extra := firstEnd, int64(0); extra < maxQuotedLines; extra++ {
		closed, valid := r.splitQuoted(r.buf[:end])
		if closed && valid {
			r.lines += extra
			return end, nil
		}
		if !valid || end > maxRecord/16 {
			break
		}
		var err error
		end, err = r.lineEnd(end + 1)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return 0, err
		}
	}
	r.split(r.buf[:firstEnd])
	r.broken = true
	return firstEnd, nil
}

// splitQuoted follows RFC 4180, but allows space around a quoted cell and quotes inside an unquoted one.
func (r *rowReader) splitQuoted(row []byte) (closed, valid bool) {
	r.cells = r.cells[:0]
	r.unquoted = slices.Grow(r.unquoted[:0], len(row)) // cells point into it, so it must not move
	blank := " \t"
	if r.delimiter == '\t' {
		blank = " "
	}
	for more := true; more; {
		row = bytes.TrimLeft(row, blank)
		if bytes.HasPrefix(row, []byte(`="`)) { // how text is protected from a spreadsheet
			row = row[1:]
		}
		var cell []byte
		if len(row) == 0 || row[0] != '"' {
			cell, row, more = bytes.Cut(row, []byte{r.delimiter})
			r.cells = append(r.cells, trim(cell))
			continue
		}
		start := len(r.unquoted)
		for {
			cell, row, closed = bytes.Cut(row[1:], []byte(`"`))
			if !closed {
				return false, true
			}
			r.unquoted = append(r.unquoted, cell...)
			if len(row) == 0 || row[0] != '"' {
				break
			}
			r.unquoted = append(r.unquoted, '"')
		}
		r.cells = append(r.cells, trim(r.unquoted[start:]))
		cell, row, more = bytes.Cut(row, []byte{r.delimiter})
		if len(trim(cell)) > 0 {
			return true, false
		}
	}
	return true, true
}

// strings returns a copy of the current row, with each cell cut to limit bytes.
func (r *rowReader) strings(limit int) []string {
	var joined []byte
	for _, cell := range r.cells {
		joined = append(joined, cell[:min(len(cell), limit)]...)
	}
	rest, row := string(joined), make([]string, len(r.cells))
	for i, cell := range r.cells {
		n := min(len(cell), limit)
		row[i], rest = rest[:n], rest[n:]
	}
	return row
}

package datafile

import (
	"bytes"
	"regexp"
	"slices"
)

// timeLike tells a time in a spelling that is not understood from a word such as Total.
var timeLike = regexp.MustCompile(`^\W*\d|\d[:/.-]\d|^#+$|(?i)^(invalid|#)`)

// skipRow reports a row that cannot be read, and counts it against the streams that it seems to be of.
func (p *tablePass) skipRow(r *rowReader, why error) {
	p.skip(p.file, r.line, max(1, p.width), why)
	if p.isFooter(r.cells) {
		return
	}
	lost := loss{time: unseen, file: p.file, line: r.line, why: why}
	p.file.rows.addLoss(lost, false)
	reaches := func(columns []*profile) bool {
		return !slices.ContainsFunc(columns, func(c *profile) bool { return c.index >= len(r.cells) })
	}
	if p.scope == nil || !reaches(p.roles.stream) {
		return
	}
	if reaches(p.roles.time) {
		if time, err := p.time(r.cells); err == nil {
			lost.time = time
		}
	}
	streams, _ := p.streamsOf(r.cells) // none, where the row names none
	for i, stream := range streams {
		if column := p.roles.values[i].index; column >= len(r.cells) || !missing(string(r.cells[column])) {
			p.tails.ofStream(stream).addLoss(lost, false)
		}
	}
}

// isFooter reports whether a row that cannot be read is no row of data, as totals and remarks are not.
func (p *tablePass) isFooter(cells [][]byte) bool {
	column := p.roles.time[0].index
	switch {
	case column >= len(cells):
		return true
	case len(cells[column]) == 0: // a row of totals says so in another cell
		return slices.ContainsFunc(cells, totals.Match)
	case len(cells) == 1:
		return !bytes.ContainsAny(cells[0][:1], "0123456789") || len(bytes.Fields(cells[0])) > 1 && !bytes.ContainsAny(cells[0], ":;,\t")
	}
	return !timeLike.Match(cells[column]) || totals.Match(cells[column])
}

var totals = regexp.MustCompile(`(?i)\b(total|subtotal|sum|summe|gesamt|mean|average|avg|min|minimum|max|maximum|count|exported|generated)\b`)

func isNaN(cell []byte) bool { return bytes.EqualFold(bytes.TrimLeft(cell, "+-"), []byte("nan")) }

package printer

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// pageRows are aligned together, under one heading. More would keep a long run silent, and in memory.
const pageRows = 2000

// Table prints decisions in aligned columns.
type Table struct {
	to    io.Writer
	table *tabwriter.Writer
	rows  int
}

// NewTable returns a table with no rows.
func NewTable(to io.Writer) *Table {
	return &Table{to: to, table: tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)}
}

// Write adds a row.
func (t *Table) Write(d *processor.Decision) error {
	if t.rows++; t.rows == 1 {
		fmt.Fprintln(t.table, "TIME (UTC)\tSTATUS\tKIND\tSTREAM\tVALUE\tEXPECTED\tDIRECTION\tSINCE\tEVIDENCE")
	}
	status := string(d.Status)
	if d.Learning && d.Status == processor.Normal {
		status = "learning"
	}
	_, err := fmt.Fprintf(t.table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n", Time(d.Time), status, d.Kind,
		cmp.Or(Text(d.Stream), "(all)"), Number(d.Value), Number(d.Expected), cmp.Or(d.Direction, "-"), Time(d.Since), evidence(d))
	if err == nil && t.rows == pageRows {
		return t.Flush()
	}
	return err
}

// Flush prints the rows so far, and an empty line after them.
func (t *Table) Flush() error {
	if t.rows == 0 {
		return nil
	}
	t.rows = 0
	if err := t.table.Flush(); err != nil {
		return err
	}
	_, err := fmt.Fprintln(t.to)
	return err
}

// Summarise ends the table with a line.
func (t *Table) Summarise(line string) error {
	_, err := fmt.Fprintln(t.to, line)
	return err
}

func evidence(d *processor.Decision) string {
	switch {
	case d.LogEvidence != nil && d.LogThreshold != nil:
		return fmt.Sprintf("%s, needs %s", fromLog(*d.LogEvidence), fromLog(*d.LogThreshold))
	case d.PValue != nil && d.Level != nil:
		return fmt.Sprintf("p %.2g, level %.2g", *d.PValue, *d.Level)
	}
	return "-"
}

// fromLog writes e^log, which need not fit a float.
func fromLog(log float64) string {
	if math.Abs(log) < 700 {
		return strconv.FormatFloat(math.Exp(log), 'g', 3, 64)
	}
	return fmt.Sprintf("e^%.3g", log)
}

// Time writes a time without the zeros at its end, or "-" for the zero time.
func Time(t time.Time) string {
	switch t = t.UTC(); {
	case t.IsZero():
		return "-"
	case t.Second() == 0 && t.Nanosecond() == 0:
		return t.Format("2006-01-02 15:04")
	}
	return t.Format("2006-01-02 15:04:05.999")
}

// Number writes a number with four digits or so, or "-" for nil.
func Number(x *float64) string {
	switch {
	case x == nil:
		return "-"
	case math.Abs(*x) >= 1e4 && math.Abs(*x) < 1e12:
		return strconv.FormatFloat(*x, 'f', 0, 64)
	}
	return strconv.FormatFloat(*x, 'g', 4, 64)
}

// Text escapes whatever a terminal would act on and not show, since names come from the data.
func Text(s string) string {
	if !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsGraphic(r) || r == unicode.ReplacementChar }) {
		return s
	}
	quoted := strconv.QuoteToGraphic(s)
	return quoted[1 : len(quoted)-1]
}

package terminal

import (
	"cmp"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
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
	t.rows++
	if t.rows == 1 {
		fmt.Fprintln(t.table, "TIME (UTC)\tSTATUS\tKIND\tSTREAM\tVALUE\tEXPECTED\tDIRECTION\tSINCE\tEVIDENCE")
	}
	status := string(d.Status)
	if d.Learning && d.Status == processor.Normal {
		status = "learning"
	}
	_, err := fmt.Fprintf(t.table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n", human.Time(d.Time), status, d.Kind,
		subject(d), human.Number(d.Value), human.Number(d.Expected), cmp.Or(d.Direction, "-"), human.Time(d.Since), grounds(d))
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

// subject returns the stream's name, and the labels wherever the name does not say what the decision is about.
func subject(d *processor.Decision) string {
	switch {
	case d.Stream == "":
		return cmp.Or(human.Labels(d.Labels), "(all)")
	case d.Namesake:
		return fmt.Sprintf("%s (%s)", human.Text(d.Stream), human.Labels(d.Labels))
	}
	return human.Text(d.Stream)
}

// grounds returns the evidence, after the reason where the decision clears an alert.
func grounds(d *processor.Decision) string {
	reason, evidence := human.Reason(d.Reason), evidence(d)
	if reason != "" && evidence != "" {
		return reason + "; " + evidence
	}
	return cmp.Or(reason, evidence, "-")
}

func evidence(d *processor.Decision) string {
	switch {
	case d.Kind == processor.KindIncident:
		return standing(d)
	case d.LogEvidence != nil && d.LogThreshold != nil:
		return fmt.Sprintf("%s, needs %s", human.FromLog(*d.LogEvidence), human.FromLog(*d.LogThreshold))
	case d.PValue != nil && d.Level != nil:
		return fmt.Sprintf("p %.2g, level %.2g", *d.PValue, *d.Level)
	}
	return ""
}

// standing says how grave an incident is, and where to look first.
func standing(d *processor.Decision) string {
	text := fmt.Sprintf("%s, about once in %s (%s); %s", d.Severity, human.Roughly(d.OnceIn), d.Method, human.Count(d.Flagged, "member"))
	if len(d.Members) > 0 {
		text += ", likeliest cause " + human.Text(d.Members[0])
	}
	return text
}

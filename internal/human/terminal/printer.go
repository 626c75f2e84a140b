// Package terminal is what a command prints: decisions, for people and for programs, and how far long
// work has come.
package terminal

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// Formats are the names that NewPrinter takes.
var Formats = []string{"table", "jsonl", "csv"}

// Printer writes decisions in one format. Nothing need appear before Flush.
type Printer interface {
	Write(d *processor.Decision) error
	Flush() error
}

// NewPrinter returns the printer of a format.
func NewPrinter(to io.Writer, format string) (Printer, error) {
	switch format {
	case "table":
		return NewTable(to), nil
	case "jsonl":
		return jsonLines{bufio.NewWriterSize(to, 64<<10)}, nil
	case "csv":
		return schema.NewCSVWriter(to), nil
	}
	return nil, fmt.Errorf("--format is %q; use one of %s", format, strings.Join(Formats, ", "))
}

type jsonLines struct{ to *bufio.Writer }

func (j jsonLines) Write(d *processor.Decision) error {
	_, err := j.to.Write(append(schema.AppendJSON(j.to.AvailableBuffer(), d), '\n'))
	return err
}

func (j jsonLines) Flush() error { return j.to.Flush() }

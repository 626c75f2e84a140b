package simulate

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
)

// Formats are the formats that Write takes.
var Formats = []string{"table", "jsonl", "csv"}

// Write prints figures in one of the Formats.
func Write(w io.Writer, format string, figures []Figure) error {
	switch format {
	case "jsonl":
		encoder := json.NewEncoder(w)
		for _, f := range figures {
			if err := encoder.Encode(f); err != nil {
				return err
			}
		}
		return nil
	case "csv":
		records := [][]string{{"section", "name", "mean", "standard_error", "note"}}
		for _, f := range figures {
			records = append(records, []string{f.Section, f.Name, fmt.Sprint(f.Mean), fmt.Sprint(f.SE), f.Note})
		}
		return csv.NewWriter(w).WriteAll(records)
	}

	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for i, f := range figures {
		if i == 0 || f.Section != figures[i-1].Section {
			fmt.Fprintf(table, "\n%s\n", f.Section)
		}
		value := significant(f.Mean, 3)
		if f.SE > 0 {
			value += " ± " + significant(f.SE, 2)
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\n", f.Name, value, f.Note)
	}
	fmt.Fprintln(table, "\n± is one standard error.")
	if err := table.Flush(); err != nil {
		return err
	}
	for line := range strings.Lines(text.String()[1:]) {
		if _, err := fmt.Fprintln(w, strings.TrimRight(line, " \n")); err != nil {
			return err
		}
	}
	return nil
}

// significant writes a number with at least the given significant digits, and no exponent.
func significant(x float64, digits int) string {
	if x == math.Trunc(x) {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'f', max(0, digits-1-int(math.Floor(math.Log10(math.Abs(x))))), 64)
}

package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

func writeJSON(out io.Writer, methods []method) error {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(methods)
}

func writeTable(out io.Writer, methods []method) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	line := func(cells ...string) { fmt.Fprintln(table, strings.Join(cells, "\t")) }
	line("METHOD", "SET", "INCIDENTS", "CAUGHT", "FALSE A DAY", "RIGHT STREAMS", "F1", "NAB")
	anyAtEnd := false
	for _, m := range methods {
		for _, r := range m.Sets {
			line(
				m.Name,
				r.Set,
				fmt.Sprint(r.BestF1.Incidents),
				fmt.Sprint(r.BestF1.Caught),
				fmt.Sprintf("%.2f", r.BestF1.FalseADay),
				number("%.2f", r.BestF1.RightStreams),
				number("%.2f", r.BestF1.F1)+r.BestF1.note(),
				number("%.1f", r.BestNAB.NAB)+r.BestNAB.note(),
			)
			anyAtEnd = anyAtEnd || r.BestF1.AtEnd || r.BestNAB.AtEnd
		}
		if len(m.Sets) > 1 {
			line(m.Name, "mean", "", "", "", "", number("%.3f", m.MeanF1), "")
		}
	}
	if anyAtEnd {
		line("\n* at an end of the range of settings tried")
	}
	return table.Flush()
}

func number(format string, value *float64) string {
	if value == nil {
		return "-"
	}
	return fmt.Sprintf(format, *value)
}

// note names the setting, where there is one.
func (o outcome) note() string {
	switch {
	case o.Setting == "":
		return ""
	case o.AtEnd:
		return " (" + o.Setting + ")*"
	default:
		return " (" + o.Setting + ")"
	}
}

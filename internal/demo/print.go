package demo

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/terminal"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Print shows the incidents, and then each planted change beside what became of it.
func (f *Fleet) Print(to io.Writer, decisions []processor.Decision) error {
	var alerts []processor.Decision
	incidents := map[string]processor.Decision{} // the last decision of each
	shown := terminal.NewTable(to)
	for _, d := range decisions {
		switch {
		case d.Kind == processor.KindIncident:
			incidents[d.Incident] = d
			if err := shown.Write(&d); err != nil {
				return err
			}
		case d.Status == processor.Raised:
			alerts = append(alerts, d)
		}
	}
	if err := shown.Flush(); err != nil {
		return err
	}

	table := tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PLANTED AT\tSTREAM\tCHANGE\tFOUND")
	found, explained := 0, 0
	for _, c := range planted {
		outcome := "missed"
		if own := f.alertsOf(&c, alerts); len(own) > 0 {
			outcome = fmt.Sprintf("after %.0f min: %s, %s", own[0].Time.Sub(f.time(c.start)).Minutes(), human.Count(len(own), "alert"), incidentsOf(own, incidents))
			found++
			explained += len(own)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", human.Time(f.time(c.start)), c.streams(), c.what, outcome)
	}
	fmt.Fprintf(table, "\nFound %d of %d planted changes. False alerts: %d, in %d streams over %d days.\n",
		found, len(planted), len(alerts)-explained, hosts*len(metrics), history/day)
	return table.Flush()
}

// streams names the change's streams.
func (c *change) streams() string {
	name := hostName(c.host)
	if c.hosts > 1 {
		name += fmt.Sprintf("..%d", c.host+c.hosts-1)
	}
	if c.metric < 0 {
		return name
	}
	return name + "/" + metrics[c.metric].name
}

// alertsOf returns the alerts that were raised on the change's streams while it lasted.
func (f *Fleet) alertsOf(c *change, alerts []processor.Decision) (own []processor.Decision) {
	for _, d := range alerts {
		onHost := d.Labels["host"] >= hostName(c.host) && d.Labels["host"] < hostName(c.host+c.hosts)
		ofMetric := c.metric < 0 || d.Labels["metric"] == metrics[c.metric].name
		if onHost && ofMetric && c.covers(int(d.Time.Sub(f.start)/tick)) {
			own = append(own, d)
		}
	}
	return own
}

// incidentsOf says in how many incidents the alerts are, and of what severities.
func incidentsOf(alerts []processor.Decision, incidents map[string]processor.Decision) string {
	var ids, severities []string
	for _, d := range alerts {
		if in := incidents[d.Incident]; in.Reason != processor.Merged && !slices.Contains(ids, d.Incident) {
			ids = append(ids, d.Incident)
			severities = append(severities, string(in.Severity))
		}
	}
	return fmt.Sprintf("%s (%s)", human.Count(len(ids), "incident"), strings.Join(severities, ", "))
}

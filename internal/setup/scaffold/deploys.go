package scaffold

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/audit"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
)

// mostKept is how many labels a stream's name can have, and still be read.
const mostKept = 20

// outlastDeploys leaves the labels that churn out of the monitor's streams. Where the others would not say what a stream is
// of, it only proposes that.
func (p *Plan) outlastDeploys(m *Monitor, v *sample.Survey) {
	labels := v.Labels()
	churning := audit.Churning(labels)
	if len(churning) == 0 {
		return
	}
	lasting := slices.DeleteFunc(slices.Sorted(maps.Keys(labels)), func(name string) bool {
		return name == label.Metric || slices.Contains(churning, name)
	})
	placing, named := survivors(v, churning, lasting)
	lasting = slices.DeleteFunc(lasting, func(name string) bool { return slices.Contains(placing, name) })
	passing := strings.Join(slices.Concat(churning, placing), " and ")
	if named && len(lasting) <= mostKept {
		m.Input.Stream = lasting
		m.reasons["stream"] = fmt.Sprintf("Each deploy is likely to change %s, and new streams learn from nothing, so only these labels are kept. "+
			"Series that agree on them are one stream: counters are summed, and gauges averaged. To watch each series apart, remove this key.", passing)
		return
	}
	m.lasting = lasting
	if len(lasting) == 0 {
		m.lasting = []string{label.Metric}
	}
	m.reasons["stream"] = "To keep the streams across deploys, remove the # below. Series that agree on these labels are then one stream."
	p.warn("each deploy is likely to change %s, and new streams learn from nothing; the configuration proposes an input.stream that leaves that out", passing)
}

// survivors returns the lasting labels that only say where a pod happens to run, and so pass with it. Named says that the rest
// name a workload for each series that churns, and a host for each that is a machine's.
func survivors(v *sample.Survey, churning, lasting []string) (placing []string, named bool) {
	hosts := slices.DeleteFunc(slices.Clone(lasting), func(name string) bool { return !clue.NamesHost(name) })
	workloads := slices.DeleteFunc(slices.Clone(lasting), func(name string) bool { return !clue.NamesWorkload(name) })
	placing, named = slices.Clone(hosts), true
	for key := range v.Keys() {
		has := func(name string) bool { return v.Label(key, name) != "" }
		metric := v.Label(key, label.Metric)
		inPod := slices.ContainsFunc(churning, func(name string) bool { return clue.IsPassingPod(name, v.Label(key, name)) })
		if !inPod || clue.OfHardware(metric) {
			placing = slices.DeleteFunc(placing, has)
		}
		if slices.ContainsFunc(churning, has) {
			ofHost := clue.OfHost(metric) || !inPod && clue.OfHardware(metric)
			named = named && slices.ContainsFunc(workloads, has) && (!ofHost || slices.ContainsFunc(hosts, has))
		}
	}
	return placing, named
}

package config

// settleSeries settles what follows from measures, and from a format that describes itself.
func (d *decoder) settleSeries(path string, m *Monitor) {
	in := m.Input
	if labels := in.SeriesLabels(); labels != nil {
		m.SeriesLabels = &labels
	}
	if len(in.Measures) > 0 {
		m.Measures = &in.Measures
	} else if d.given[path+".measures"] {
		d.reportKey(path+".measures", "is empty; list one, such as {name: requests, reduce: count}")
	}
	if m.Measures != nil && d.given[path+".reduce"] {
		d.reportKey(path+".reduce", "cannot be used with measures; each has its own")
	}
	m.RepartitionSet = d.given[path+".repartition"] || d.given[path+".input.repartition"]
	if !m.RepartitionSet {
		m.Repartition = in.DescribesItself() || m.Measures != nil
	}
	if in.DescribesItself() {
		for _, key := range m.FieldKeys() {
			d.reportKey(path+"."+key, "%s", fieldKeyProblems[key])
		}
	}
}

var fieldKeyProblems = map[string]string{
	"counter": "cannot be used with a format that describes itself, where each series has its own type; to overrule one, use input.counters",
	"reduce":  "cannot be count with a format that describes itself; use a measure",
}

// FieldKeys returns the keys whose settings make no sense for series.
func (m *Monitor) FieldKeys() (keys []string) {
	if m.Counter {
		keys = append(keys, "counter")
	}
	if m.Reduce == "count" {
		keys = append(keys, "reduce")
	}
	return keys
}

package config

// settleSeries settles what follows from measures, and from a format that describes itself.
func (d *decoder) settleSeries(path string, m *Monitor) {
	in := m.Input
	if labels := in.SeriesLabels(); labels != nil {
		m.SeriesLabels = &labels
	}
	if len(in.Measures) > 0 {
		m.Measures = &in.Measures
	}
	if m.Measures != nil && d.given[path+".reduce"] {
		d.reportKey(path+".reduce", "cannot be used with measures; each has its own")
	}
	if !d.given[path+".repartition"] && !d.given[path+".input.repartition"] {
		m.Repartition = in.DescribesItself() || m.Measures != nil
		m.RepartitionOpen = in.MayDescribeItself() && !m.Repartition
	}
	if !in.DescribesItself() {
		return
	}
	if m.Counter {
		d.reportKey(path+".counter", "cannot be used with format %s, where each series has its own type; to overrule one, use input.counters", in.Format)
	}
	if m.Reduce == "count" {
		d.reportKey(path+".reduce", "cannot be count with format %s; use a measure", in.Format)
	}
}

// Package metrics shows an instance to Prometheus. docs/monitoring.md lists the metrics, whose names
// and labels are promises. No label holds a stream's name.
//
// The figures are read from the instance at each scrape, so they cost the tasks nothing, and a
// partition's series go when the partition does.
package metrics

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alertmanager"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Instance is what there is to measure.
type Instance struct {
	Monitors []task.Monitor
	Tasks    func() []task.Status
	Counts   func(monitor string) task.Counts
	Ready    func() error
	Senders  []*alertmanager.Sender
}

// metric is one family of series.
type metric struct {
	description *prometheus.Desc
	kind        prometheus.ValueType
}

func gauge(name, help string, labels ...string) metric {
	return metric{prometheus.NewDesc("shiftwatch_"+name, help, labels, nil), prometheus.GaugeValue}
}

func counter(name, help string, labels ...string) metric {
	return metric{gauge(name+"_total", help, labels...).description, prometheus.CounterValue}
}

var (
	ready = gauge("ready", "1 if the instance is ready, as /readyz says.")

	tick        = gauge("tick_seconds", "The length of the monitor's tick.", "monitor")
	records     = counter("records", "Input records that this instance has read.", "monitor")
	skipped     = counter("skipped", "Records or values that held nothing to test.", "monitor", "reason")
	deadLetters = counter("dead_letters", "Dead letters that this instance has written.", "monitor", "reason")
	decisions   = counter("decisions", "Decisions that this instance has published.", "monitor", "kind", "status")

	streams    = gauge("streams", "The monitor's live streams, in the whole fleet.", "monitor")
	learning   = gauge("learning_streams", "Streams that cannot be judged yet.", "monitor")
	suspect    = gauge("miscalibrated_streams", "Streams for which the detector's assumptions plainly fail.", "monitor")
	split      = gauge("split_streams_seen", "1 if a stream has lately arrived on several partitions.", "monitor")
	openAlerts = gauge("open_alerts", "Alerts that are raised and not yet cleared.", "monitor")
	incidents  = gauge("open_incidents", "Incidents that are raised and not yet cleared.", "monitor")
	families   = gauge("families", "The families that change is tested in, each with a patience of its own.", "monitor")
	decided    = gauge("last_tick_timestamp_seconds", "The start of the last decided tick, in event time.", "monitor")
	waitingFor = gauge("waiting_for_partition", "The partition that holds the next tick back, or -1.", "monitor")

	taskLabels  = []string{"monitor", "role", "partition"}
	phase       = gauge("task_phase", "1 for the phase that the task is in.", "monitor", "role", "partition", "phase")
	lag         = gauge("task_lag_offsets", "Offsets between the task and its partition's end, at its last fetch.", taskLabels...)
	failing     = gauge("task_failing", "1 if the task's last step failed.", taskLabels...)
	saveFailing = gauge("checkpoint_failing", "1 if the task's last checkpoint failed.", taskLabels...)
	saved       = gauge("checkpoint_timestamp_seconds", "When the task last wrote a checkpoint.", taskLabels...)
	saveTook    = gauge("checkpoint_duration_seconds", "How long that checkpoint took.", taskLabels...)

	delivered        = counter("alertmanager_alerts_sent", "Alerts that Alertmanager has accepted, repeats included.", "alertmanager")
	deliveryFailures = counter("alertmanager_failures", "Requests to Alertmanager that failed.", "alertmanager")
)

// Handler returns the handler of /metrics.
func Handler(i Instance) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{i}, collectors.NewGoCollector(), collectors.NewBuildInfoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
}

type collector struct{ Instance }

// Describe says nothing, which is how a collector whose series come and go is registered.
func (collector) Describe(chan<- *prometheus.Desc) {}

// scrape takes the samples of one scrape.
type scrape chan<- prometheus.Metric

func (s scrape) add(m metric, value float64, labels ...string) {
	sample, err := prometheus.NewConstMetric(m.description, m.kind, value, labels...)
	if err != nil {
		sample = prometheus.NewInvalidMetric(m.description, err)
	}
	s <- sample
}

// Collect reads the instance.
func (c collector) Collect(samples chan<- prometheus.Metric) {
	s := scrape(samples)
	s.add(ready, truth(c.Ready() == nil))
	for _, m := range c.Monitors {
		s.monitor(m, c.Counts(m.Name))
	}
	for _, status := range c.Tasks() {
		s.task(status)
	}
	for _, sender := range c.Senders {
		s.add(delivered, float64(sender.Sent.Load()), sender.URL)
		s.add(deliveryFailures, float64(sender.Failures.Load()), sender.URL)
	}
}

func (s scrape) monitor(m task.Monitor, counts task.Counts) {
	s.add(tick, m.Tick.Seconds(), m.Name)
	s.add(records, float64(counts.Records), m.Name)
	// A series that begins at 1 shows no increase, so those that can be foreseen begin at 0.
	s.byReason(skipped, m.Name, counts.Skipped, "tombstone", "null", "filtered", "absent")
	s.byReason(deadLetters, m.Name, counts.DeadLetters, "late")
	for kind, runs := range map[processor.Kind]bool{
		processor.KindChange: m.Change != nil, processor.KindGlobal: m.Change != nil && m.Change.Global,
		processor.KindAnomaly: m.Anomaly != nil, processor.KindOutbreak: m.Outbreak != nil, processor.KindSilence: m.SilenceAfter > 0,
		processor.KindIncident: m.Incidents != nil,
	} {
		if !runs {
			continue
		}
		for _, status := range statusesOf(kind) {
			s.add(decisions, float64(counts.Decisions[task.Outcome{Kind: kind, Status: status}]), m.Name, string(kind), string(status))
		}
	}
}

func statusesOf(kind processor.Kind) []processor.Status {
	switch kind {
	case processor.KindAnomaly:
		return []processor.Status{processor.Raised}
	case processor.KindIncident:
		return []processor.Status{processor.Raised, processor.Updated, processor.Cleared}
	}
	return []processor.Status{processor.Raised, processor.Cleared}
}

func (s scrape) byReason(m metric, monitor string, counts map[string]int64, foreseen ...string) {
	reasons := slices.AppendSeq(foreseen, maps.Keys(counts))
	slices.Sort(reasons)
	for _, reason := range slices.Compact(reasons) {
		s.add(m, float64(counts[reason]), monitor, reason)
	}
}

func (s scrape) task(t task.Status) {
	labels := []string{t.Monitor, string(t.Role), strconv.Itoa(t.Partition)}
	s.add(phase, 1, append(labels, string(t.Phase))...)
	s.add(lag, float64(t.Lag), labels...)
	s.add(failing, truth(t.Err != nil), labels...)
	s.add(saveFailing, truth(t.CheckpointErr != nil), labels...)
	if !t.Checkpointed.IsZero() {
		s.add(saved, seconds(t.Checkpointed), labels...)
		s.add(saveTook, t.CheckpointTook.Seconds(), labels...)
	}
	// An aggregator that is still finding its place would show the past, or zeros.
	if t.Role != task.Aggregator || t.Offset < 0 || t.Phase == task.Recovering || t.Phase == task.Standby {
		return
	}
	h := t.Health
	s.add(streams, float64(h.Streams), t.Monitor)
	s.add(learning, float64(h.Learning), t.Monitor)
	s.add(suspect, float64(h.Suspects), t.Monitor)
	s.add(split, truth(h.Split), t.Monitor)
	s.add(openAlerts, float64(h.Open), t.Monitor)
	s.add(incidents, float64(h.Incidents), t.Monitor)
	s.add(families, float64(h.Families), t.Monitor)
	s.add(waitingFor, float64(h.WaitingFor), t.Monitor)
	if !h.Decided.IsZero() {
		s.add(decided, seconds(h.Decided), t.Monitor)
	}
}

func seconds(t time.Time) float64 { return float64(t.UnixMilli()) / 1000 }

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

package processor_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

var epoch = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)

// at returns an observation so many minutes after the epoch.
func at(stream string, minutes, value float64) processor.Observation {
	return processor.Observation{Stream: []byte(stream), Time: epoch.UnixNano() + int64(minutes*float64(time.Minute)), Value: value}
}

func batchOf(observations ...processor.Observation) *processor.Batch {
	var b processor.Batch
	for _, o := range observations {
		b.Add(o)
	}
	return &b
}

// monitorOf returns a monitor with one-minute ticks and the named detector.
func monitorOf(detector string) processor.Monitor {
	m := processor.NewMonitor("test", time.Minute)
	m.Change = processor.NewChange()
	m.Change.Detector = detector
	if detector == "gaussian" {
		m.Change.Mean, m.Change.SD = new(0.0), new(1.0)
	}
	return m
}

// record is what a test has seen come out.
type record struct {
	decisions []processor.Decision
	rejected  []string // reason, stream and minute
}

func (r *record) emit(d processor.Decision) { r.decisions = append(r.decisions, d) }

func (r *record) reject(rejection processor.Rejection) {
	minutes := time.Unix(0, rejection.Time).Sub(epoch).Minutes()
	r.rejected = append(r.rejected, fmt.Sprintf("%s %s %.6g", rejection.Reason, rejection.Stream, minutes))
}

// brief returns each decision as minute, kind, stream and status.
func (r *record) brief() (lines []string) {
	for _, d := range r.decisions {
		lines = append(lines, fmt.Sprintf("%g %s %s %s", d.Time.Sub(epoch).Minutes(), d.Kind, d.Stream, d.Status))
	}
	return lines
}

// published returns each decision as its users get it.
func (r *record) published() (lines []string) {
	for i := range r.decisions {
		lines = append(lines, string(schema.AppendJSON(nil, &r.decisions[i])))
	}
	return lines
}

// values returns, for a monitor that reports every test, a stream's value at each minute.
func (r *record) values(stream string) (values []string) {
	for _, d := range r.decisions {
		if d.Stream == stream && d.Value != nil {
			values = append(values, fmt.Sprintf("%g:%g", d.Time.Sub(epoch).Minutes(), *d.Value))
		}
	}
	return values
}

func newEngine(t testing.TB, m processor.Monitor, options processor.EngineOptions) (*processor.Engine, *record) {
	t.Helper()
	r := &record{}
	options.Emit, options.Reject = r.emit, func(_ int, rejection processor.Rejection) { r.reject(rejection) }
	e, err := processor.NewEngine(m, options)
	must(t, err)
	return e, r
}

// runAll runs the observations through one partition, to their end.
func runAll(t testing.TB, m processor.Monitor, observations ...processor.Observation) *record {
	t.Helper()
	e, r := newEngine(t, m, processor.EngineOptions{})
	e.Observe(0, batchOf(observations...))
	e.Flush()
	return r
}

func partitionOf(o processor.Observation, partitions int) int {
	return int(crc32.ChecksumIEEE(o.Stream)) % partitions
}

// pipeline joins workers to an aggregator through the encoded summaries, as the service does.
type pipeline struct {
	record
	t          testing.TB
	monitor    processor.Monitor
	workers    []*processor.Worker
	aggregator *processor.Aggregator
	sent       [][]byte
}

func newPipeline(t testing.TB, m processor.Monitor, partitions int) *pipeline {
	p := &pipeline{t: t, monitor: m, workers: make([]*processor.Worker, partitions)}
	p.build()
	return p
}

func (p *pipeline) build() {
	var err error
	p.aggregator, err = processor.NewAggregator(p.monitor, len(p.workers), p.emit)
	must(p.t, err)
	for i := range p.workers {
		p.workers[i], err = processor.NewWorker(p.monitor, processor.WorkerOptions{Partition: i, Reject: p.reject, Emit: func(s *processor.Summary) {
			data, err := s.AppendBinary(nil)
			must(p.t, err)
			p.sent = append(p.sent, data)
			p.deliver(data)
		}})
		must(p.t, err)
	}
}

func (p *pipeline) deliver(data []byte) {
	var s processor.Summary
	must(p.t, s.UnmarshalBinary(data))
	p.aggregator.Add(&s)
}

type checkpointed interface {
	Save(io.Writer) error
	Restore(io.Reader) error
}

func (p *pipeline) machines() []checkpointed {
	machines := []checkpointed{p.aggregator}
	for _, w := range p.workers {
		machines = append(machines, w)
	}
	return machines
}

func (p *pipeline) save() (checkpoints [][]byte) {
	for _, machine := range p.machines() {
		var saved bytes.Buffer
		must(p.t, machine.Save(&saved))
		checkpoints = append(checkpoints, saved.Bytes())
	}
	return checkpoints
}

// restore replaces every machine with a new one, under p.monitor.
func (p *pipeline) restore(checkpoints [][]byte) error {
	p.build()
	for i, machine := range p.machines() {
		if err := machine.Restore(bytes.NewReader(checkpoints[i])); err != nil {
			return err
		}
	}
	return nil
}

func (p *pipeline) observe(observations ...processor.Observation) {
	for _, o := range observations {
		p.workers[partitionOf(o, len(p.workers))].Observe(batchOf(o))
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal(t testing.TB, what string, got, want []string) {
	t.Helper()
	if slices.Equal(got, want) {
		return
	}
	i := 0
	for i < len(got) && i < len(want) && got[i] == want[i] {
		i++
	}
	show := func(lines []string) string { return strings.Join(lines[i:min(i+6, len(lines))], "\n  ") }
	t.Fatalf("%s differ from number %d on\ngot %d:\n  %s\nwant %d:\n  %s", what, i, len(got), show(got), len(want), show(want))
}

// writeFixture adds a file to testdata. It never replaces one.
func writeFixture[T any](t testing.TB, name string, fixture map[string]T) {
	file, err := os.OpenFile(filepath.Join("testdata", name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	must(t, err)
	text := gzip.NewWriter(file)
	must(t, errors.Join(json.NewEncoder(text).Encode(fixture), text.Close(), file.Close()))
}

// forEachStored runs a subtest for each monitor in each fixture that matches the pattern.
func forEachStored[T any](t *testing.T, pattern string, test func(t *testing.T, name string, old T)) {
	paths, _ := filepath.Glob(filepath.Join("testdata", pattern))
	if len(paths) == 0 {
		t.Fatal("there is no fixture")
	}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		must(t, err)
		text, err := gzip.NewReader(bytes.NewReader(data))
		must(t, err)
		var fixture map[string]T
		must(t, json.NewDecoder(text).Decode(&fixture))
		for name, old := range fixture {
			t.Run(filepath.Base(path)+"/"+name, func(t *testing.T) { test(t, name, old) })
		}
	}
}

//go:build linux

package main

// The part sparse gives scan a CSV file with one row a tick, and ten rows for each stream on average, in random order.
// It compares the whole process's CPU on 20,000 streams with that on 2,000, in turns, and the median counts. No stream
// is forgotten, so the fleet reaches its full size. With so few rows, the streams of auto are still learning.
// Silences and incidents are measured apart. Together they would keep an incident open for nearly every site, and
// each open incident costs every tick.
//
// Each run must count the file's streams and ticks. The last row is far out, and gaussian must raise it.

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"time"
)

var sparseMonitors = []struct{ name, settings string }{
	{"auto", "change: " + auto},
	{"gaussian", "change: " + gaussian},
	{"families, global and incidents", "change: {per: [site], global: true}, incidents: {}"},
	{"silence_after", "silence_after: 10h"},
}

// sparseFile is such a file, and what is in it.
type sparseFile struct {
	path          string
	streams, rows int
	last          string // the host of its last row
}

func measureSparse() {
	small, large := writeSparse(scaled(2000)), writeSparse(10*scaled(2000))
	for _, m := range sparseMonitors {
		config := inWork("sparse.yaml")
		const monitor = "monitors: [{name: sparse, input: {topic: none, stream: [site, host], time: time, values: value}, tick: 1m, forget_after: 365d, %s}]"
		check(os.WriteFile(config, fmt.Appendf(nil, monitor, m.settings), 0o600))
		var few, many []float64
		for range *repeat {
			few = append(few, small.scan(config, m.name == "gaussian"))
			many = append(many, large.scan(config, m.name == "gaussian"))
		}
		ofFew, ofMany := quantile(few, 0.5), quantile(many, 0.5)
		show(m.name, "%.2f s for %s rows, %.2f s for %s", ofFew, count(small.rows), ofMany, count(large.rows))
		judge("ten times the streams and rows", "%.1f×", ofMany/ofFew, 15, 10)
	}
}

func writeSparse(streams int) sparseFile {
	f := sparseFile{path: inWork(unique("sparse") + ".csv"), rows: 10 * streams}
	random, heard := rand.New(rand.NewPCG(1, 1)), map[int]bool{}
	text := []byte("time,site,host,value\n")
	for t := range f.rows {
		stream, value := random.IntN(streams), random.NormFloat64()
		if t == f.rows-1 {
			value = 100
		}
		heard[stream], f.last = true, string(appendName(nil, stream))
		text = fmt.Appendf(text, "%s,site-%d,%s,%.4f\n", startOf(t).Format(time.RFC3339), stream/10, f.last, value)
	}
	f.streams = len(heard)
	check(os.WriteFile(f.path, text, 0o600))
	return f
}

// scan returns the seconds of CPU that it took.
func (f sparseFile) scan(config string, raisesLast bool) float64 {
	var output bytes.Buffer
	p := launch(*cpus, &output, inWork("processor"), "scan", "--config", config, "--format", "jsonl", f.path)
	p.wait()
	if !p.logged(fmt.Sprintf("in %d streams over %d ticks", f.streams, f.rows)) {
		p.fail(fmt.Sprintf("does not count %d streams and %d ticks", f.streams, f.rows))
	}
	if raisesLast && !bytes.Contains(output.Bytes(), []byte(f.last)) {
		p.fail("has not raised " + f.last)
	}
	return p.cpu().Seconds()
}

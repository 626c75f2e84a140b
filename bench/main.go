//go:build linux

package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

var (
	only   = flag.String("only", "", "the `parts` to run, divided by commas (default all)")
	scale  = flag.Float64("scale", 1, "multiplies the number of streams in every fleet; 0.05 gives a quick check")
	repeat = flag.Int("repeat", 3, "runs of Shiftwatch and of the Reader on each backlog, of which the median counts")
	cpus   = flag.String("cpus", "0,1", "the two `cores` that each contender gets")
)

type part struct {
	name, about string
	run         func()
}

var parts = []part{
	{"avro", "CPU a record, each contender on Avro", compareAvro},
	{"json", "the same on JSON", compareJSON},
	{"auto", "CPU a record with auto, past its learning, on streams with a daily cycle", measureAuto},
	{"sparse", "CPU for ten times the streams and rows, with one row a tick", measureSparse},
	{"checkpoints", "the bytes that a checkpoint writes, and its stall", measureCheckpoints},
	{"cores", "one core against two", measureCores},
	{"million", "CPU, memory and takeover at a million streams", measureMillion},
	{"delay", "from a tick's closing record to its decision, at half load", measureDelay},
	{"handover", "the pause in decisions when one of two instances gets SIGTERM", measureHandover},
	{"storm", "every stream alerts at once", measureStorm},
	{"evidence", "evidence bytes and the aggregator's work as the fleet grows", measureEvidence},
	{"criticism", "higher criticism against NumPy", measureCriticism},
	{"scan", "scan on a file, and on one ten times its size", measureScan},
}

var background = context.Background()

func main() {
	log.SetFlags(0)
	log.SetPrefix("bench: ")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: bench/run [flags]")
		flag.PrintDefaults()
		fmt.Fprintln(os.Stderr, "parts:")
		for _, p := range parts {
			fmt.Fprintf(os.Stderr, "  %-12s %s\n", p.name, p.about)
		}
	}
	flag.Parse()
	if os.Getenv("BENCH_WORK") == "" {
		log.Fatal("start this with bench/run")
	}
	if *repeat < 1 || !(*scale >= 0.02) {
		log.Fatal("-repeat must be at least 1, and -scale at least 0.02")
	}
	if *apart != "" {
		runApart(*apart)
		return
	}
	for _, p := range chosenParts() {
		load := strings.Fields(string(must(os.ReadFile("/proc/loadavg"))))[0]
		fmt.Printf("\n%s: %s (at %s, load %s)\n", p.name, p.about, time.Now().Format(time.TimeOnly), load)
		p.run()
	}
}

func chosenParts() (chosen []part) {
	if *only == "" {
		return parts
	}
	for name := range strings.SplitSeq(*only, ",") {
		i := slices.IndexFunc(parts, func(p part) bool { return p.name == name })
		if i < 0 {
			log.Fatalf("there is no part %q; bench/run -h lists them", name)
		}
		chosen = append(chosen, parts[i])
	}
	return chosen
}

func scaled(streams int) int { return int(float64(streams) * *scale) }

// inWork returns the path of a file in the directory that bench/run fills and later removes.
func inWork(name string) string { return filepath.Join(os.Getenv("BENCH_WORK"), name) }

func show(label, format string, args ...any) {
	fmt.Printf("  %-34s %s\n", label, fmt.Sprintf(format, args...))
}

// judge shows a figure beside its target and its aim, which lies on the better side of the target.
func judge(label, format string, got, target, aim float64) {
	verdict, better := "MISSED", aim-target
	if (got-aim)*better >= 0 {
		verdict = "aim met"
	} else if (got-target)*better >= 0 {
		verdict = "target met"
	}
	show("=> "+label, format+" (target "+format+", aim "+format+"): %s", got, target, aim, verdict)
}

// quantile returns the smallest value that at least the given share of the values do not exceed.
func quantile(values []float64, share float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return sorted[max(int(share*float64(len(sorted))+0.999999)-1, 0)]
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

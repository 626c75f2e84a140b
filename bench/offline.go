//go:build linux

package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor/criticism"
)

// measureCriticism tests windows in which twenty streams are a little higher each time, so that
// the p-values to compare span their range.
func measureCriticism() {
	const windows, streams, ticks, permutations = 9, 1000, 48, 999
	random, values := rand.New(rand.NewPCG(1, 1)), make([]float64, windows*streams*ticks)
	for i := range values {
		values[i] = random.NormFloat64()
		if i%(streams*ticks) < 20*ticks {
			values[i] += 0.05 * float64(i/(streams*ticks))
		}
	}
	check(os.WriteFile(inWork("windows"), must(binary.Append(nil, binary.LittleEndian, values)), 0o600))

	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	options := criticism.Options{Test: "criticism", Residuals: "none", Direction: "up", Identify: "none", Alpha: 0.05, Permutations: permutations, Block: 1}
	var pValues, times []float64
	for window := range slices.Chunk(values, streams*ticks) {
		began := threadCPU()
		pValues = append(pValues, criticism.Run(options, window, ticks, random.Uint64()).P)
		times = append(times, (threadCPU() - began).Seconds())
	}
	ours := quantile(times, 0.5)
	show("Shiftwatch", "%6.1f ms, p-values %.3f", 1000*ours, pValues)

	numpy := func(method string) float64 {
		var output bytes.Buffer
		core, _, _ := strings.Cut(*cpus, ",")
		launch(core, &output, "python3", "bench/contenders/python/criticism.py", inWork("windows"),
			fmt.Sprint(streams), fmt.Sprint(ticks), fmt.Sprint(permutations), method).wait()
		theirs := make([]float64, windows)
		for i, p := range pValues {
			must(fmt.Fscan(&output, &theirs[i], &times[i]))
			// The shuffles differ, and they also set the chances inside the statistic.
			if mean := (p + theirs[i]) / 2; math.Abs(p-theirs[i]) > 0.005+6*math.Sqrt(2*mean*(1-mean)/permutations) {
				log.Fatalf("window %d has p-value %v in NumPy, and %v in Shiftwatch", i, theirs[i], p)
			}
		}
		show("NumPy, "+method, "%6.1f ms, p-values %.3f", 1000*quantile(times, 0.5), theirs)
		return quantile(times, 0.5)
	}
	plain, rotating := numpy("shuffle"), numpy("rotate")
	judge("against NumPy", "%.1f×", plain/ours, 4, 20)
	show("=> with the same short cut", "%.1f×", rotating/ours)
}

// measureScan runs scan with no flags, and so with auto, on long CSV files in order of time.
func measureScan() {
	streams := scaled(1000)
	for _, ticks := range []int{2000, 20_000} {
		path := inWork("scan.csv")
		size := writeCSV(path, streams, ticks)
		began := time.Now()
		p := launch(*cpus, nil, inWork("processor"), "scan", path)
		p.wait()
		show(fmt.Sprintf("%s rows, %.0f MB", count(streams*ticks), float64(size)/1e6), "%.1f s, %.0f ns of CPU a row, %.0f MB",
			time.Since(began).Seconds(), float64(p.cpu())/float64(streams*ticks), p.peak/1e6)
		check(os.Remove(path))
	}
}

func writeCSV(path string, streams, ticks int) (size int) {
	file := must(os.Create(path))
	w, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 1))
	size = must(w.WriteString("time,host,value\n"))
	for t := range ticks {
		stamp := startOf(t).Format(time.RFC3339) + ","
		for stream := range streams {
			line := append(appendName(append(w.AvailableBuffer(), stamp...), stream), ',')
			size += must(w.Write(append(strconv.AppendFloat(line, random.NormFloat64()+fewChanges(stream, t), 'f', 4, 64), '\n')))
		}
	}
	check(w.Flush())
	check(file.Sync())
	check(file.Close())
	return size
}

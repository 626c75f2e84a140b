//go:build linux

package main

import (
	"bufio"
	"fmt"
	"log"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// rival is a contender other than Shiftwatch.
//
// It finds the servers in KAFKA_BROKERS and REGISTRY_URL, and takes the arguments TOPIC, FORMAT,
// PARTITIONS, RECORDS and THRESHOLD. It runs the Shiryaev-Roberts detector for a shift of ±1 in
// standard normal values, capped as Shiftwatch caps it, and ends cleanly after about RECORDS
// records. It prints two kinds of line:
//
//	read N0 N1 ...                     how many records of each partition it is done with
//	alert STREAM MILLIS LOG_EVIDENCE   when a stream's evidence first reaches THRESHOLD
type rival struct {
	name          string
	command       []string
	warmUp, ticks int // in ticks' worth of records; 0 ticks: all, with no detector
}

var (
	streams = rival{"Kafka Streams", []string{
		"java", "-XX:+UseParallelGC", "-Xms2g", "-Xmx2g", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "Streams",
	}, 60, 130}
	reader = rival{"kafka-go Reader", []string{inWork("reader")}, 10, 50}
	python = rival{"confluent-kafka and River", []string{"python3", "bench/contenders/python/consumer.py"}, 5, 30}
	floor  = rival{"fetch and checksum alone", []string{inWork("floor")}, 10, 0}
)

type alert struct {
	tick        int
	logEvidence float64
}

// run measures the rival, and fails unless its alerts are the expected ones.
func (r rival) run(f *fleet, expected map[string]alert) result {
	quota := r.ticks * f.streams
	if r.ticks == 0 {
		quota = f.records()
	}
	output, input, err := os.Pipe()
	check(err)
	p := launch(*cpus, input, append(r.command, f.topic, f.format, fmt.Sprint(partitions), fmt.Sprint(quota), fmt.Sprint(bar*float64(f.streams)))...)
	check(input.Close())

	var from, busy sample
	var read [partitions]int
	alerts, total := map[string]alert{}, 0
	for lines := bufio.NewScanner(output); lines.Scan(); {
		fields := strings.Fields(lines.Text())
		if fields[0] == "alert" {
			alerts[fields[1]] = alert{tickOf(time.UnixMilli(must(strconv.ParseInt(fields[2], 10, 64)))), must(strconv.ParseFloat(fields[3], 64))}
			continue
		}
		total = 0
		for i := range read {
			read[i] = must(strconv.Atoi(fields[1+i]))
			total += read[i]
		}
		if from.at.IsZero() && total >= r.warmUp*f.streams {
			from = sample{time.Now(), p.cpu(), float64(total)}
		} else if total < quota {
			busy = sample{at: time.Now(), records: float64(total)}
		}
	}
	check(output.Close())
	p.wait()
	outcome := resultOf(p, from, busy, total)
	if r.ticks == 0 {
		show(r.name, "%v", outcome)
		return outcome
	}

	agreed, err := agree(expected, alerts, func(stream string) int {
		partition := kafka.PartitionOf([]byte(stream), partitions)
		return min(read[partition]/len(f.parts[partition].streams)-1, f.decidable())
	})
	if err != nil {
		log.Fatalf("%s disagrees with Shiftwatch: %v", r.name, err)
	}
	show(r.name, "%v  (the same %d alerts)", outcome, agreed)
	return outcome
}

// agree compares two sets of alerts as far as both contenders have read each stream, and returns
// how many they share.
func agree(ours, theirs map[string]alert, lastTick func(stream string) int) (shared int, err error) {
	for _, side := range []map[string]alert{ours, theirs} {
		shared = 0
		for stream, a := range side {
			if a.tick > lastTick(stream) {
				continue
			}
			if x, y := ours[stream], theirs[stream]; x.tick != y.tick || !(math.Abs(x.logEvidence-y.logEvidence) < 1e-9) {
				return 0, fmt.Errorf("stream %s has %+v, where Shiftwatch has %+v", stream, y, x)
			}
			shared++
		}
	}
	if shared == 0 {
		return 0, fmt.Errorf("none of Shiftwatch's %d alerts is in the records that both have read", len(ours))
	}
	return shared, nil
}

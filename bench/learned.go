//go:build linux

package main

// The part auto measures the default detector past its learning, on 100,000 streams in 4 partitions, with one-minute
// ticks. Each stream has a daily cycle of its own phase, between 15 and 25, plus standard normal noise.
//
// The streams are first taught three days at one record in 15 ticks, and then an hour at a record a tick. From two
// days on, every view is in use. Each measurement then restarts the service on 160 more ticks at a record a tick, and
// takes the process's CPU from the tenth of them to a clean exit, last checkpoints included. The median counts, against
// the cost of Kafka Streams in the part avro, where it runs the far cheaper Gaussian detector.
//
// One stream in 500 leaps to 10,000 for the same half hour of the first measurement, and most of those must be raised.

import (
	"fmt"
	"log"
	"math"
	"time"

	kafkago "github.com/segmentio/kafka-go"
)

const (
	dayTicks              = int(24 * time.Hour / tick)
	taughtDays, taughtGap = 3, 15
	taughtTicks           = taughtDays*dayTicks + 60
	settling, measured    = 10, 150 // ticks
)

func leaps(stream int) bool { return stream%500 == 0 }

func dailyCycle(stream, tick int) float64 {
	if since := tick - (taughtTicks + 2*settling); leaps(stream) && since >= 0 && since < 30 {
		return 10_000
	}
	return 20 + 5*math.Sin(2*math.Pi*float64(tick+7*stream)/float64(dayTicks))
}

func measureAuto() {
	emptyRedis()
	f := newFleet("avro", scaled(100_000), dailyCycle)
	for f.ticks < taughtDays*dayTicks {
		f.append(1, func(int, float64) {})
		f.ticks += taughtGap - 1
	}
	teacher := setup{fleet: f.load(taughtTicks - f.ticks), change: auto}.start()
	teacher.catchUp()
	teacher.stop()

	var runs []drained
	for range *repeat {
		runs = append(runs, teacher.goOn())
	}
	ours := median("Shiftwatch, auto", runs)
	checkLeaps(f, teacher.firstAlerts())
	must(producer.DeleteTopics(background, &kafkago.DeleteTopicsRequest{Topics: []string{f.topic}})) // for the room on the disk
	judge("against Kafka Streams", "%.1f×", streamsOnAvro().cost/ours.cost, 6, 10)
}

// goOn adds ticks to the fleet, and measures a monitor that has stopped as it resumes and reads them.
func (s setup) goOn() drained {
	first := s.fleet.ticks
	s.fleet.load(settling + measured)
	i, records := s.start(), (settling+measured)*s.fleet.streams
	var from, busy sample
	i.follow(func(now sample, m metrics) {
		switch {
		case m.decided() < first+settling:
		case from.at.IsZero():
			from = now
		case int(now.records) < records:
			busy = now
		}
	})
	m := i.scrape()
	if int(m.sum("records_total")) != records || int(m.sum("streams")) != s.fleet.streams || m.sum("learning_streams") > 0 {
		i.fail(fmt.Sprintf("counts %.0f records of %.0f streams, %.0f of them learning", m.sum("records_total"), m.sum("streams"), m.sum("learning_streams")))
	}
	i.stop()
	return drained{setup: s, result: resultOf(i.process, from, busy, records)}
}

func checkLeaps(f *fleet, alerts map[string]alert) {
	leaping, found := 0, 0
	for stream := range f.streams {
		if leaps(stream) {
			leaping++
			if alerts[string(appendName(nil, stream))].tick >= taughtTicks {
				found++
			}
		}
	}
	show("alerts", "on %d streams, among them %d of the %d that leap", len(alerts), found, leaping)
	if 2*found <= leaping {
		log.Fatal("auto has missed half of the leaps")
	}
}

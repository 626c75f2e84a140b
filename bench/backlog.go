//go:build linux

package main

import (
	"sync"
)

// The runs that several parts share.
var (
	onAvro     = sync.OnceValues(func() (drained, result) { return againstReader(avroFleet()) })
	autoOnAvro = sync.OnceValue(func() drained { return setup{fleet: avroFleet(), change: auto}.typical("Shiftwatch, auto") })
)

// againstReader runs the closest pair in turns, so that a drift in the machine's speed falls on both.
func againstReader(f *fleet) (ours drained, usual result) {
	var our, their []drained
	for i := range *repeat {
		our = append(our, setup{fleet: f, change: gaussian}.drain())
		their = append(their, drained{result: reader.run(f, our[i].alerts)})
	}
	return median("Shiftwatch, gaussian", our), median(reader.name+", median", their).result
}

func compareAvro() {
	ours, usual := onAvro()
	compare(ours, usual)
}

func compareJSON() { compare(againstReader(newFleet("json", scaled(100_000), fewChanges).load(200))) }

func compare(ours drained, usual result) {
	f := ours.setup.fleet
	java, river, least := streams.run(f, ours.alerts), python.run(f, ours.alerts), floor.run(f, nil)
	judge("against Kafka Streams", "%.1f×", java.cost/ours.cost, 8, 20)
	judge("against the Reader", "%.1f×", usual.cost/ours.cost, 7, 15)
	show("=> against River", "%.1f×", river.cost/ours.cost)
	show("=> the floor's share", "%.0f%%", 100*least.cost/ours.cost)
}

func measureAuto() {
	ours, f := autoOnAvro(), avroFleet()
	changed, found := 0, 0
	for stream := range f.streams {
		if f.shift(stream, f.ticks) != 0 && f.shift(stream, ours.setup.warmUp()) == 0 {
			changed++
			if _, raised := ours.alerts[string(appendName(nil, stream))]; raised {
				found++
			}
		}
	}
	show("alerts", "on %d streams, among them %d of the %d that changed after the warm-up", len(ours.alerts), found, changed)
	_, usual := onAvro()
	judge("against the Reader", "%.1f×", usual.cost/ours.cost, 2.5, 5)
}

func detectorOf(change string) string {
	return map[string]string{gaussian: "gaussian", auto: "auto"}[change]
}

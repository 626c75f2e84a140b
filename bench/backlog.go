//go:build linux

package main

import (
	"sync"
)

// The runs that several parts share.
var (
	onAvro        = sync.OnceValues(func() (drained, result) { return againstReader(avroFleet()) })
	streamsOnAvro = sync.OnceValue(func() result {
		ours, _ := onAvro()
		return streams.run(avroFleet(), ours.alerts)
	})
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
	judge("against Kafka Streams", "%.1f×", streamsOnAvro().cost/ours.cost, 20, 30)
	compare(ours, usual)
}

func compareJSON() {
	f := newFleet("json", scaled(100_000), fewChanges).load(200)
	ours, usual := againstReader(f)
	judge("against Kafka Streams", "%.1f×", streams.run(f, ours.alerts).cost/ours.cost, 8, 20)
	compare(ours, usual)
}

func compare(ours drained, usual result) {
	f := ours.setup.fleet
	river, least := python.run(f, ours.alerts), floor.run(f, nil)
	judge("against the Reader", "%.1f×", usual.cost/ours.cost, 7, 15)
	show("=> against River", "%.1f×", river.cost/ours.cost)
	show("=> the floor's share", "%.0f%%", 100*least.cost/ours.cost)
}

func detectorOf(change string) string {
	return map[string]string{gaussian: "gaussian", auto: "auto"}[change]
}

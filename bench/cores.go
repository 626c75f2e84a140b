//go:build linux

package main

import "strings"

func measureCores() {
	one, _, _ := strings.Cut(*cpus, ",")
	known, _ := onAvro()
	for _, two := range []drained{known, autoOnAvro()} {
		alone := setup{fleet: avroFleet(), change: two.setup.change, cores: one}.typical(detectorOf(two.setup.change) + " on one core")
		show("=> two cores against one", "%.2f× the rate", two.rate/alone.rate)
	}
}

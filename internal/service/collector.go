package service

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// PaceCollector sizes the room for garbage by the work of a collection, and not by the heap.
//
// Nearly all of a large heap is streams' rows, which hold no pointers and cost the collector nothing.
// Go's default would still let as much garbage gather again, and so double the process. GOGC in the
// environment turns this off.
func PaceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	sizes := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}}
	metrics.Read(sizes)
	debug.SetGCPercent(garbagePercent(sizes[0].Value.Uint64(), sizes[1].Value.Uint64()))
	// Nothing refers to this object, so its cleanup runs after the next collection.
	runtime.AddCleanup(new([64]byte), func(struct{}) { PaceCollector() }, struct{}{})
}

// garbagePercent returns the GOGC for a live heap of which so many bytes must be scanned.
func garbagePercent(live, scanned uint64) int {
	const least = 16 << 20
	room := max(scanned, live/20, least)
	return int(min(100*room/max(live, 1), 100))
}

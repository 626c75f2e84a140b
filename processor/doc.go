// Package processor is Shiftwatch's engine: it turns observations into decisions.
//
// A [Worker] owns the streams of one partition. It gathers their values into ticks, steps each
// stream's detector, and emits a [Summary] of each tick. An [Aggregator] joins the summaries of all
// partitions, runs the cross-stream tests and emits each [Decision]. An [Engine] is both in one
// value, for programs that need no more than one process.
//
// Nothing here does I/O, reads a clock or starts a goroutine: the same observations in the same
// order give the same decisions, however they are batched, and however the streams are split into
// partitions. No type is safe for concurrent use.
//
// Some names here and in the other packages are marked as exported for the service's own use. They keep
// working in every release like the rest, but a program that embeds the engine should not need them.
package processor

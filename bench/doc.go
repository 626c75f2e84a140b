//go:build linux

// Command bench measures the built processor binary and its contenders on real servers. Start it with bench/run,
// which builds them all and gives it servers of its own: it empties their Redis. A whole run takes about half an hour,
// and docs/performance.md has the figures. A part that is not described here is at the head of its file.
//
// It ends with status 1 if anything fails or two answers differ. A missed target is only printed.
//
// # CPU a record
//
// Each of 100,000 streams has one record a tick, in a new order each tick. A record has a 12-byte name, a time and a
// double, as registry-framed Avro or as JSON, in uncompressed batches of 1,000.
//
// What counts is the process's user and system time, from the end of a warm-up to a clean exit. For Shiftwatch that
// includes its aggregator, its transactions, its last checkpoints and ten scrapes of /metrics a second. The time of
// the broker and of Redis counts for nobody.
//
// Shiftwatch reads 30 million Avro or 20 million JSON records. It and kafka-go's Reader run three times in turns,
// and the median counts. The Reader reads 5 million records, Python 3 million, and Kafka Streams 13 million, of
// which 6 million warm up its JIT.
//
// Every contender but auto runs the Shiryaev-Roberts detector for a shift of ±1, at Bonferroni's threshold, and one
// stream in 500 shifts by two deviations. Each contender's first alert for a stream must have Shiftwatch's tick, and
// its log evidence to within 1e-9. The rivals keep no ticks, and print their alerts.
//
// # The other parts
//
//   - At a million streams, auto is one run of 15 ticks past its warm-up, so its last checkpoint weighs heavily.
//     Its streams are young, and so take less room in Redis than they will.
//   - The summaries are those of unchanged streams at the default patience. They grow with a healthy fleet, since a
//     small share of it is candidates by chance. A summary with none is 60 bytes, which is all that auto sends on
//     this noise in its first 70 ticks. Expect more from real metrics.
//   - Higher criticism is the median of nine windows with 999 permutations, on one core. The p-values must agree to
//     within the noise of the shuffles.
package main

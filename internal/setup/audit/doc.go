// Package audit finds where a monitor would run, and yet watch the wrong thing. It judges what init proposes, and
// what check is given.
//
// A finding fails a check only where nobody could mean it. Where somebody might, it is a warning or a note. These
// fail:
//
//   - Every stream has three values or more, all the same, and they are not just 0 or 1, as a count of errors may
//     be.
//   - The values or a measure name a number that measures nothing, such as an id, an offset, a port or a status
//     code. To count records by such a field is fine.
//   - A quarter of the values differ from another of their stream and time, and an unused field tells them apart.
//     Measures, a sum, a least, a most and merged series are taken as meant.
//   - The stream has a field of a request or a user, and most streams have one value.
//   - A path such as hosts.0.cpu takes half of an array's objects or fewer.
//   - The settings call a counter what keeps falling.
//   - Name and values both say counter, and the monitor takes a gauge: in a tenth of the streams, or by
//     input.gauges. The same goes for overruling the producer, and for a measure of a running total in events.
//   - A percentile is of a summary, or of a histogram's _sum or _count.
//   - No record has what a measure is of, or a label that is named for series.
//   - Records that describe themselves are read by their fields, which dead-letters a tenth of them or merges
//     series.
//
// A fault that falls short of those is a warning. So are ids that only their values suggest, a gauge that the
// producer or the name calls a counter, a counter that only its values suggest, monitors that together leave out
// more measurements than they watch, a where that selects nothing, and a pattern or one of several values that no
// record has. It is only a note where series measure nothing, or a where is spelled as a failure would be.
package audit

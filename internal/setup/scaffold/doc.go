// Package scaffold is `processor init`: it infers monitors from a sample of a topic, and writes them as a commented
// configuration.
//
// A topic holds series (series.go), Debezium's changes (changes.go), events (events.go) or other records with fields
// (fields.go). Records are events if they have an HTTP status beside a method, a path or a request's id, or more
// often than every 5 seconds, or if they have no number to watch. So are records that come at no steady rate and
// have an outcome, a latency, a method, many paths, a user or an amount. Fields that the user names overrule all
// that.
//
// A status, a method and a path are known by their values. A latency is known by its name, by a unit, or as a
// request's only number with fractions. One that is no number in a twentieth of the events is left out with a
// warning, and so is a monitor that would dead-letter most records.
//
// The settings are inferred as follows.
//
//   - The time is a field that reads as one after 1980, or else the record's timestamp.
//   - The stream is the fewest fields, or the key, that give each stream one value at a time. For events it is one
//     field that is called like a service and has few values.
//   - The values are the other numbers, less those that measure nothing, sequence numbers, and constants other than
//     0 and 1.
//   - A counter has a total's name and does not keep falling, or rises eight times with no fall and has no level's
//     name.
//   - The tick is the usual gap between a series' values. Where there is no steady one, a tick holds five values or
//     more. For events it is from a minute to an hour, so that a stream has ten in it.
//   - The grace is the shortest after which a longer one saves under 0.1% of the records, in trial runs of the
//     engine.
//   - The families go by a label that is called like a host, a service or a device, or else by any but the metric's
//     name. Of several, it is the one whose largest family is smallest. So where each host has one stream, each
//     stream is a family, and incidents ration the pages.
//
// The sample grows until the median series has 12 values and under 1% have only one. Events, and fast or irregular
// streams, must cover 15 minutes.
package scaffold

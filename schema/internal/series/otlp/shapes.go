package otlp

import (
	"strings"
	"unicode"
)

// shape lists the fields of a message that the reader reads.
type shape []member

// member says how a field is rewritten from JSON.
type member struct {
	name, snakeName string
	tag             byte // every field that is read has a number below 16
	encoding        encoding
	repeated        bool
	of              *shape // of a message
}

type encoding uint8

const (
	asMessage   encoding = iota
	asAttribute          // a KeyValue
	asMetric
	asPoint
	asName // of a metric
	asString
	asBool
	asVarint
	asZigzag
	asTemporality
	asFixed
	asTime
	asDouble
)

var wireTypes = [...]byte{
	asMessage: delimited, asAttribute: delimited, asMetric: delimited, asPoint: delimited,
	asName: delimited, asString: delimited,
	asBool: varint, asVarint: varint, asZigzag: varint, asTemporality: varint,
	asFixed: fixed64, asTime: fixed64, asDouble: fixed64,
}

func scalar(name string, number byte, e encoding) member {
	var snake strings.Builder
	for _, c := range name {
		if unicode.IsUpper(c) {
			snake.WriteByte('_')
		}
		snake.WriteRune(unicode.ToLower(c))
	}
	return member{name: name, snakeName: snake.String(), tag: number<<3 | wireTypes[e], encoding: e}
}

func message(name string, number byte, of *shape) member {
	m := scalar(name, number, asMessage)
	m.of = of
	return m
}

// list is a repeated message that the rewriter treats in a way of its own.
func list(name string, number byte, e encoding, of *shape) member {
	m := scalar(name, number, e)
	m.of = of
	return repeated(m)
}

func repeated(m member) member {
	m.repeated = true
	return m
}

// find returns nil for a key that is not read.
func (s shape) find(key []byte) *member {
	for i := range s {
		if s[i].name == string(key) {
			return &s[i]
		}
	}
	for i := range s {
		if s[i].snakeName == string(key) {
			return &s[i]
		}
	}
	return nil
}

var request = requestShape()

func requestShape() shape {
	anyValue := new(shape)
	keyValue := &shape{scalar("key", 1, asString), message("value", 2, anyValue)}
	*anyValue = shape{
		scalar("stringValue", 1, asString),
		scalar("boolValue", 2, asBool),
		scalar("intValue", 3, asVarint),
		scalar("doubleValue", 4, asDouble),
		message("arrayValue", 5, &shape{repeated(message("values", 1, anyValue))}),
		message("kvlistValue", 6, &shape{repeated(message("values", 1, keyValue))}),
		scalar("bytesValue", 1, asString), // it is in base64 already, as its label will be
	}
	attributes := func(number byte) member { return list("attributes", number, asAttribute, keyValue) }
	data := func(ofPoint ...member) *shape {
		point := append(shape{scalar("startTimeUnixNano", 2, asTime), scalar("timeUnixNano", 3, asTime)}, ofPoint...)
		return &shape{
			list("dataPoints", 1, asPoint, &point),
			scalar("aggregationTemporality", 2, asTemporality),
			scalar("isMonotonic", 3, asBool),
		}
	}
	count, total := scalar("count", 4, asFixed), scalar("sum", 5, asDouble)
	numbers := data(attributes(7), scalar("asDouble", 4, asDouble), scalar("asInt", 6, asFixed), scalar("flags", 8, asVarint))
	side := &shape{scalar("offset", 1, asZigzag), repeated(scalar("bucketCounts", 2, asVarint))}
	metric := &shape{
		scalar("name", 1, asName),
		message("gauge", 5, numbers),
		message("sum", 7, numbers),
		message("histogram", 9, data(
			attributes(9), count, total, scalar("flags", 10, asVarint),
			repeated(scalar("bucketCounts", 6, asFixed)), repeated(scalar("explicitBounds", 7, asDouble)),
		)),
		message("exponentialHistogram", 10, data(
			attributes(1), count, total, scalar("flags", 10, asVarint),
			scalar("scale", 6, asZigzag), scalar("zeroCount", 7, asFixed), scalar("zeroThreshold", 14, asDouble),
			message("positive", 8, side), message("negative", 9, side),
		)),
		message("summary", 11, data(
			attributes(7), count, total, scalar("flags", 8, asVarint),
			repeated(message("quantileValues", 6, &shape{scalar("quantile", 1, asDouble), scalar("value", 2, asDouble)})),
		)),
	}
	scopeMetrics := &shape{message("scope", 1, &shape{scalar("name", 1, asString)}), list("metrics", 2, asMetric, metric)}
	return shape{repeated(message("resourceMetrics", 1, &shape{
		message("resource", 1, &shape{attributes(1)}),
		repeated(message("scopeMetrics", 2, scopeMetrics)),
		// Before version 0.15 a scope was a library, with the same numbers.
		repeated(message("instrumentationLibraryMetrics", 2, scopeMetrics)),
	}))}
}

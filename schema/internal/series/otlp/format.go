// Package otlp reads OpenTelemetry's metrics, as Protobuf and as JSON. JSON is first rewritten as Protobuf, so
// that one reader says what the messages mean. The field numbers are those of opentelemetry/proto/metrics/v1.
package otlp

import (
	"bytes"
	"errors"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/jsonwalk"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/protowalk"
)

// Format is an ExportMetricsServiceRequest, or a MetricsData, which is the same on the wire.
type Format struct{}

// Name implements series.Format.
func (Format) Name() string { return "otlp" }

// Recognizes implements series.Format. It takes logs and traces too, so that their dead letters say what they are.
func (Format) Recognizes(body []byte) bool { return isProtobuf(body) || isJSON(body) }

// NewReader implements series.Format.
func (Format) NewReader() series.Reader { return &reader{} }

// isProtobuf looks for a resource's first field. Its tags are newlines too, so only a control byte shows that
// this is not JSON with blank lines.
func isProtobuf(body []byte) bool {
	inner, _ := protowalk.Enter(body, 1<<3|delimited)
	if len(inner) == 0 || inner[0]&7 != delimited || inner[0]>>3 < 1 || inner[0]>>3 > 3 {
		return false
	}
	return series.IsBinary(body) && !protowalk.StartsWithName(body)
}

func isJSON(body []byte) bool {
	if len(body) > 2 && body[0] == '{' && body[1] == '"' && body[2] != 'r' {
		return false // as nearly all plain JSON is
	}
	var w jsonwalk.Walker
	w.Reset(body)
	if w.Peek() != '{' {
		return false
	}
	for key := range w.Object() {
		return w.Peek() == '[' && (request.find(key) != nil || otherSignal(key) != nil)
	}
	return false
}

var (
	errLogs       = errors.New("it holds OTLP logs; give the topic that the metrics go to")
	errTraces     = errors.New("it holds OTLP traces; give the topic that the metrics go to")
	errNoResource = errors.New("it has no resourceMetrics")
)

// otherSignal returns the error for a request with this key in JSON, or nil.
func otherSignal(key []byte) error {
	switch string(key) {
	case "resourceLogs", "resource_logs":
		return errLogs
	case "resourceSpans", "resource_spans":
		return errTraces
	}
	return nil
}

// Read implements series.Reader.
func (r *reader) Read(body []byte, to series.Sink) error {
	r.to = to
	if body[0] == 1<<3|delimited && series.IsBinary(body) {
		return r.request(body)
	}
	if err := series.CheckBlank(body); err != nil {
		return err
	}
	if !bytes.HasPrefix(bytes.TrimSpace(series.WithoutByteOrderMark(body)), []byte{'{'}) {
		return r.request(body)
	}
	message, err := r.json.rewrite(body, to)
	if err != nil {
		return err
	}
	return r.request(message)
}

// Expected implements series.Reader.
func (*reader) Expected([]byte) string { return "OTLP metrics" }

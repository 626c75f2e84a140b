package demo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	common "go.opentelemetry.io/proto/otlp/common/v1"
	otlp "go.opentelemetry.io/proto/otlp/metrics/v1"
	resource "go.opentelemetry.io/proto/otlp/resource/v1"
	"google.golang.org/protobuf/proto"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// ShopTopic takes the shop's records. It is the default of the OpenTelemetry Collector's Kafka exporter.
const ShopTopic = "otlp_metrics"

const (
	shopHistory = 2 * day
	outageTicks = 20 // before now; the outage never ends
	failing     = "checkout"
)

var services = [...]string{"cart", failing, "login", "search"}

// Shop generates what a Collector would export for a few services: OTLP in Protobuf, with no keys, on any partition.
type Shop struct {
	traffic
	random   *rand.Rand
	requests [len(services)]int64 // so far
}

// NewShop returns a shop whose history ends now, in an outage.
func NewShop(now time.Time) *Shop {
	s := &Shop{random: rand.New(rand.NewPCG(1, 2))}
	s.traffic = newTraffic(ShopTopic, now, shopHistory, s.appendRecords)
	return s
}

// Describe says in a line what the shop is.
func (s *Shop) Describe() string {
	return fmt.Sprintf("Topic %s has %d days of metrics from %d services, and %s has been failing for %d minutes.",
		ShopTopic, shopHistory/day, len(services), failing, outageTicks)
}

func (s *Shop) appendRecords(messages []kafka.Message, t int) []kafka.Message {
	for i, service := range services {
		load := 1 + 0.2*math.Sin(2*math.Pi*float64(t)/float64(day))
		requests, cpu := 600*float64(i+1)*load*s.noise(), 0.4*load*s.noise()
		if service == failing && t >= shopHistory-outageTicks {
			requests, cpu = requests/20, cpu/2
		}
		s.requests[i] += int64(requests)
		value, _ := proto.Marshal(s.report(service, s.time(t), s.requests[i], cpu)) // fails only for text that is not UTF-8
		messages = append(messages, kafka.Message{Topic: ShopTopic, Partition: (t + i) % partitions, Value: value, Time: s.time(t)})
	}
	return messages
}

// noise is bounded, so that chance raises no incident beside the one that the tutorial tells of.
func (s *Shop) noise() float64 { return 0.95 + 0.1*s.random.Float64() }

func (s *Shop) report(service string, at time.Time, requests int64, cpu float64) *otlp.MetricsData {
	now, started := uint64(at.UnixNano()), uint64(s.time(-1).UnixNano())
	counter := &otlp.Sum{
		AggregationTemporality: otlp.AggregationTemporality_AGGREGATION_TEMPORALITY_CUMULATIVE, IsMonotonic: true,
		DataPoints: []*otlp.NumberDataPoint{{StartTimeUnixNano: started, TimeUnixNano: now, Value: &otlp.NumberDataPoint_AsInt{AsInt: requests}}},
	}
	gauge := &otlp.Gauge{DataPoints: []*otlp.NumberDataPoint{{TimeUnixNano: now, Value: &otlp.NumberDataPoint_AsDouble{AsDouble: cpu}}}}
	name := &common.KeyValue{Key: "service.name", Value: &common.AnyValue{Value: &common.AnyValue_StringValue{StringValue: service}}}
	return &otlp.MetricsData{ResourceMetrics: []*otlp.ResourceMetrics{{
		Resource: &resource.Resource{Attributes: []*common.KeyValue{name}},
		ScopeMetrics: []*otlp.ScopeMetrics{{Metrics: []*otlp.Metric{
			{Name: "requests", Data: &otlp.Metric_Sum{Sum: counter}},
			{Name: "cpu.utilization", Data: &otlp.Metric_Gauge{Gauge: gauge}},
		}}},
	}}}
}

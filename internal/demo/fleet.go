// Package demo generates a fleet of servers with known changes, and shows what the service makes of it.
// It also generates the tutorial's shop.
package demo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// Topic takes the fleet's records.
const Topic = "metrics"

const (
	tick  = time.Minute
	hosts = 60
	day   = int(24 * time.Hour / tick)
	// history is how many ticks there are before now. The changes are in the last few hours.
	history = 3 * day
)

// metrics are the fields of each record, with the noise of each.
var metrics = [...]struct {
	name             string
	level, swing, sd float64
}{{"cpu", 40, 15, 2}, {"latency_ms", 120, 20, 5}}

// change is something that the fleet does on purpose.
type change struct {
	what         string
	host, hosts  int // the first, and how many
	metric       int // -1 where the host goes silent
	start, ticks int
	offset       func(age int) float64 // in standard deviations of the noise
}

func (c *change) covers(t int) bool { return t >= c.start && t < c.start+c.ticks }

func (c *change) touches(host int) bool { return host >= c.host && host < c.host+c.hosts }

func constant(size float64) func(int) float64 { return func(int) float64 { return size } }

// planted are the changes in the history.
var planted = []change{
	{"latency jumps for 10 minutes", 7, 1, 1, history - 600, 10, constant(12)},
	{"CPU steps up by 12 deviations, and stays", 23, 1, 0, history - 480, math.MaxInt32, constant(12)},
	{"the host stops reporting for an hour", 41, 1, -1, history - 330, 60, nil},
	{"CPU drops for a quarter of an hour", 52, 1, 0, history - 200, 15, constant(-6)},
	{"a database slows down, and so do its 24 clients", 16, 24, 1, history - 130, 20, constant(15)},
	{"latency creeps up", 15, 1, 1, history - 60, math.MaxInt32, func(age int) float64 { return float64(min(age, 90)) / 6 }},
}

// Fleet generates the records. Each stream has a level of its own, a daily cycle and noise.
type Fleet struct {
	traffic
	random  *rand.Rand
	changes []change
}

// NewFleet returns a fleet whose history ends now.
func NewFleet(now time.Time) *Fleet {
	f := &Fleet{random: rand.New(rand.NewPCG(1, 2)), changes: slices.Clone(planted)}
	f.traffic = newTraffic(Topic, now, history, f.appendRecords)
	return f
}

func hostName(host int) string { return fmt.Sprintf("web-%02d", host) }

func (f *Fleet) appendRecords(messages []kafka.Message, t int) []kafka.Message {
	if t > history && t%5 == 0 { // keep a live demo lively
		f.changes = append(f.changes, change{"a spike", f.random.IntN(hosts), 1, f.random.IntN(len(metrics)), t, 3, constant(12)})
	}
	for host := range hosts {
		record, silent := fmt.Appendf(nil, `{"host":%q,"ts":%q`, hostName(host), f.time(t).Format(time.RFC3339)), false
		for i, m := range metrics {
			noise := f.random.NormFloat64()
			for _, c := range f.changes {
				if c.touches(host) && c.covers(t) && c.metric == i {
					noise += c.offset(t - c.start)
				}
				silent = silent || c.touches(host) && c.covers(t) && c.metric < 0
			}
			cycle := math.Sin(2*math.Pi*float64(t)/float64(day) + float64(host)/20)
			record = fmt.Appendf(record, `,%q:%.2f`, m.name, m.level*(0.8+0.4*float64(host)/hosts)+m.swing*cycle+m.sd*noise)
		}
		if !silent {
			messages = append(messages, kafka.Message{Topic: Topic, Partition: -1, Key: []byte(hostName(host)), Value: append(record, '}')})
		}
	}
	return messages
}

//go:build linux

// The part checkpoints measures bytes and a stall.
//
// The bytes are all that Redis receives from the service, commands included, for each of 30 ticks in a row. So one of
// them ends a half-hour slot. The streams have a daily cycle, and are over two days old. Each tick is saved before
// the next is sent.
//
// The stall is measured on one worker in this process, which saves to the real Redis as a task does. It is the time
// that the worker stands still to be frozen, plus how much longer than usual its next tick then takes to close. That
// tick is made to close at once, which is the worst moment: the save has had no time to get ahead of it.

package main

import (
	"math"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

func measureCheckpoints() {
	measureWritten()
	measureStall()
	measureSeriesFreeze()
	emptyRedis()
}

func measureWritten() {
	const age, ticks = 3000, 30
	f := newFleet("avro", scaled(4000), func(stream, tick int) float64 {
		return 100 + 20*math.Sin(float64(stream)+2*math.Pi*float64(tick)/(24*60))
	}).load(age)
	emptyRedis()
	i := setup{fleet: f, change: auto, checkpointEvery: "500ms"}.start()
	i.awaitSaved()
	var written []float64
	total := 0.0
	for range ticks {
		before := redisFigure("stats", "Stats", "total_net_input_bytes")
		f.append(1, func(int, float64) {})
		i.awaitSaved()
		written = append(written, (redisFigure("stats", "Stats", "total_net_input_bytes")-before)/float64(f.streams))
		total += written[len(written)-1]
	}
	show("a stream after one tick", "median %.0f B, at most %.0f B, of %.0f B in Redis", quantile(written, 0.5), slices.Max(written), redisBytes()/float64(f.streams))
	judge("written a stream, on average", "%.0f B", total/ticks, 1000, 300)
	i.stop()
}

// awaitSaved waits until each worker's checkpoint has all of its partition.
func (i *instance) awaitSaved() {
	i.catchUp()
	store := must(state.Open(state.Options{URL: os.Getenv("REDIS_URL"), Prefix: i.name}))
	defer store.Close()
	for partition := range partitions {
		_, end, err := client().Offsets(background, i.fleet.topic, partition)
		check(err)
		i.await("a checkpoint", 50*time.Millisecond, func() bool {
			saved, _ := store.Peek(background, state.Key{Monitor: i.name, Role: "worker", Partition: partition})
			return saved.Offset == end
		})
	}
}

func measureStall() {
	const saves = 9
	emptyRedis()
	p := newLonePartition(scaled(250_000))
	defer p.store.Close()
	for range (setup{change: auto}).warmUp() {
		p.nextTick()
	}
	began := time.Now()
	for ahead := p.saver.Prepare(16 << 20); ahead != nil; ahead = p.saver.Prepare(16 << 20) {
		p.put(ahead)
	}
	p.save().Wait()
	show("the first checkpoint", "%.1f s beside the worker", time.Since(began).Seconds())

	var freezes, usual, beside, takes []float64
	for range saves { // in turns, so that a drift in the machine's speed falls on both
		usual = append(usual, p.nextTick())
		began := time.Now()
		saving := p.save()
		freezes = append(freezes, milliseconds(began))
		beside = append(beside, p.nextTick())
		saving.Wait()
		takes = append(takes, milliseconds(began))
	}
	var stalls []float64
	for i := range saves {
		stalls = append(stalls, freezes[i]+max(0, beside[i]-quantile(usual, 0.5)))
	}
	p.verify()
	show("a later checkpoint", "%.0f ms beside the worker, which stands still for %.1f ms", quantile(takes, 0.5), quantile(freezes, 0.5))
	show("closing a tick", "%.0f ms alone, %.0f ms as a checkpoint begins", quantile(usual, 0.5), quantile(beside, 0.5))
	show("the longest stall", "%.0f ms, of %d", slices.Max(stalls), saves)
	judge("stall at the worst moment", "%.0f ms", quantile(stalls, 0.5), 100, 10)
}

// measureSeriesFreeze shows what series add, since all that the worker knows of them is copied as it is frozen.
func measureSeriesFreeze() {
	p := newLonePartition(scaled(250_000))
	defer p.store.Close()
	p.point = (&point.Point{Kind: point.Gauge}).Append(nil)
	for range 4 {
		p.nextTick()
	}
	var freezes, written []float64
	for range 5 {
		p.save().Wait()
		before, began := redisFigure("stats", "Stats", "total_net_input_bytes"), time.Now()
		saving := p.save()
		freezes = append(freezes, milliseconds(began))
		saving.Wait()
		written = append(written, (redisFigure("stats", "Stats", "total_net_input_bytes")-before)/float64(p.streams))
		p.nextTick()
	}
	show("with a series for each stream", "it stands still for %.0f ms, and writes %.0f B a stream beside the rows", quantile(freezes, 0.5), quantile(written, 0.5))
}

func milliseconds(since time.Time) float64 { return time.Since(since).Seconds() * 1000 }

func redisBytes() float64 { return redisFigure("memory", "Memory", "used_memory") }

func redisFigure(section, heading, name string) (figure float64) {
	withRedis(func(r *redis.Client) {
		figure = must(strconv.ParseFloat(must(r.InfoMap(background, section).Result())[heading][name], 64))
	})
	return figure
}

package processor_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// readAll returns each stream of a worker's chunks, through their index.
func readAll(m processor.Monitor, chunks [][]byte) (map[string]*processor.SavedStream, error) {
	from := func(first, count int) ([][]byte, error) { return chunks[first:][:count], nil }
	streams := map[string]*processor.SavedStream{}
	index, err := processor.ReadCheckpointIndex(m, len(chunks), from)
	if err != nil {
		return nil, err
	}
	for number := range index.Blocks() {
		encoded, err := index.ReadBlock(from, number)
		if err != nil {
			return nil, err
		}
		block, err := catalog.Parse(encoded)
		for place := 0; err == nil && place < block.Len(); place++ {
			if key := block.AppendKey(nil, place); len(key) > 0 {
				streams[string(key)], err = index.ReadStream(from, number, place, key)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return streams, nil
}

func TestTheIndexFindsEachStreamAsStreamsComeAndGo(t *testing.T) {
	m := monitorOf("gaussian")
	m.ForgetAfter = 2 * time.Minute
	often, once := newPipeline(t, m, 1), newPipeline(t, m, 1)
	const streams, ticks = catalog.BlockSize + 700, 9
	valueOf := func(i, tick int) float64 { return float64(i+tick) / 1e5 }
	lives := func(i, tick int) bool { return (i%1000 != 1 || tick <= 1) && (i%1500 != 2 || tick >= 6) }
	for tick := range ticks {
		var b processor.Batch
		for i := range streams {
			if lives(i, tick) {
				b.Add(at(fmt.Sprint("s", i), float64(tick), valueOf(i, tick)))
			}
		}
		often.workers[0].Observe(&b)
		once.workers[0].Observe(&b)
		often.save()
	}
	saved := often.save()
	if !bytes.Equal(saved[1], once.save()[1]) {
		t.Error("a checkpoint depends on the saves before it")
	}
	must(t, once.restore(saved))
	if !bytes.Equal(saved[1], once.save()[1]) {
		t.Error("a checkpoint changed on its way through a worker")
	}
	found, err := readAll(m, chunksOf(once.workers[0]))
	must(t, err)
	for i := range streams {
		s := found[fmt.Sprint("s", i)]
		if (s != nil) != lives(i, ticks) || s != nil && s.Recent[len(s.Recent)-1].Value != valueOf(i, ticks-3) {
			t.Fatalf("stream %d: %+v", i, s)
		}
	}
}

func TestTheIndexOfAnEarlierReleaseSaysWhyItDoesNotOpen(t *testing.T) {
	if _, err := readAll(monitorOf("auto"), nil); err == nil || !strings.Contains(err.Error(), "an earlier release") {
		t.Errorf("error: %v", err)
	}
}

func TestAGarbledCheckpointNeverBreaksItsIndex(t *testing.T) {
	m := monitorOf("auto")
	m.Tick, m.Grace = time.Hour, 0
	p := newPipeline(t, m, 1)
	for hour := range 60 {
		p.observe(at("a", float64(60*hour), float64(hour%7)))
	}
	whole, refused := chunksOf(p.workers[0]), 0
	for number, chunk := range whole {
		changed := slices.Clone(whole)
		for i := 0; i < len(chunk); i += 1 + number%7 {
			changed[number] = chunk[:i]
			_, _ = readAll(m, changed) // not every chunk is read
			changed[number] = bytes.Clone(chunk)
			changed[number][i] ^= 0xff >> (i % 2)
			streams, err := readAll(m, changed)
			if err != nil {
				refused++
			}
			for _, s := range streams {
				s.Past()
			}
		}
	}
	if refused < 100 {
		t.Errorf("only %d changes were noticed", refused)
	}
}

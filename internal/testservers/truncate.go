package testservers

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
)

// Truncate makes a killed node lose a partition's batches from the offset on, as a power cut does
// with what has not reached the disk. The partition must have one segment.
func (k *Kafka) Truncate(node int, topic string, partition int, offset int64) {
	p := k.nodes[node]
	p.t.Helper()
	segment := filepath.Join(filepath.Dir(p.log), "data", fmt.Sprintf("%s-%d", topic, partition), fmt.Sprintf("%020d.log", 0))
	batches, err := os.ReadFile(segment)
	if err != nil {
		p.t.Fatal(err)
	}
	// A batch starts with its first offset and the length of the rest.
	size := 0
	for size < len(batches) && int64(binary.BigEndian.Uint64(batches[size:])) < offset {
		size += 12 + int(binary.BigEndian.Uint32(batches[size+8:]))
	}
	if err := os.Truncate(segment, int64(size)); err != nil {
		p.t.Fatal(err)
	}
}

// Command floor fetches a topic's batches and checks their checksums, and does nothing else. It is
// what any consumer pays before it looks at a record. bench/rivals.go has the protocol.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

func main() {
	partitions, err := strconv.Atoi(os.Args[3])
	check(err)
	client, err := kafka.NewClient(kafka.Options{Brokers: []string{os.Getenv("KAFKA_BROKERS")}})
	check(err)
	defer client.Close()

	var mu sync.Mutex
	var readers sync.WaitGroup
	read := make([]int64, partitions)
	for partition := range partitions {
		readers.Go(func() {
			reader := client.NewReader(os.Args[1], partition)
			defer reader.Close()
			for offset, end := int64(0), int64(1); offset < end; {
				page, err := reader.Fetch(context.Background(), offset, time.Second)
				check(err)
				check(page.Err())
				offset, end = page.NextOffset(), page.End
				mu.Lock()
				read[partition] = offset
				fmt.Println("read", strings.Trim(fmt.Sprint(read), "[]"))
				mu.Unlock()
			}
		})
	}
	readers.Wait()
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

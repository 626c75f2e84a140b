package testservers

import (
	"encoding/binary"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Diverging is an embedded broker whose first reader sees records that the log then turns out to lack.
type Diverging struct {
	*kfake.Cluster
}

// StartDiverging starts the broker, which ends with the test.
func StartDiverging(t testing.TB) Diverging {
	t.Helper()
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(cluster.Close)
	return Diverging{cluster}
}

// Elect begins a new leader epoch. The next fetch is answered as by the old leader, with the given batch.
func (d Diverging) Elect(oldLog []byte) {
	const atLeaderEpoch, farEnd = 12, 1 << 20
	binary.BigEndian.PutUint32(oldLog[atLeaderEpoch:], 0)
	d.ShufflePartitionLeaders()
	d.ControlKey(int16(kmsg.Fetch), func(r kmsg.Request) (kmsg.Response, error, bool) {
		p := kmsg.NewFetchResponseTopicPartition()
		p.RecordBatches = oldLog
		p.HighWatermark = farEnd
		p.LastStableOffset = farEnd
		res := r.ResponseKind().(*kmsg.FetchResponse)
		res.Topics = []kmsg.FetchResponseTopic{{Partitions: []kmsg.FetchResponseTopicPartition{p}}}
		return res, nil, true
	})
}

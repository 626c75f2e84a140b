package testservers

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// OldKafka is one broker of Kafka 2.8 with its ZooKeeper, which belong to one test.
type OldKafka struct {
	Brokers []string

	broker     *process
	config     string
	properties []string
}

// StartOldKafka starts the broker with an inter.broker.protocol.version, such as "2.7", under which
// topics have no ids. It skips the test unless OLD_KAFKA_CLASSPATH is set.
func StartOldKafka(t testing.TB, protocol string) *OldKafka {
	t.Helper()
	java, dir := javaOn(t, "OLD_KAFKA_CLASSPATH"), t.TempDir()
	zookeeperPort, zookeeperConfig := freePort(t), filepath.Join(dir, "zookeeper.properties")
	writeProperties(t, zookeeperConfig,
		"dataDir="+filepath.ToSlash(filepath.Join(dir, "zookeeper")),
		"clientPortAddress=127.0.0.1",
		"clientPort="+strconv.Itoa(zookeeperPort),
		"admin.enableServer=false",
		"forceSync=no",
	)
	zookeeper := newProcess(t, filepath.Join(dir, "zookeeper.log"),
		slices.Concat(java, []string{"org.apache.zookeeper.server.ZooKeeperServerMain", zookeeperConfig})...)
	zookeeper.start()
	zookeeper.await(func() bool { return bytes.Contains(zookeeper.output(), []byte("binding to port")) })

	k := &OldKafka{Brokers: []string{loopback(freePort(t))}, config: filepath.Join(dir, "server.properties")}
	k.properties = []string{
		"broker.id=0",
		"zookeeper.connect=" + loopback(zookeeperPort),
		"listeners=PLAINTEXT://" + k.Brokers[0],
		"log.dirs=" + filepath.ToSlash(filepath.Join(dir, "data")),
		"offsets.topic.replication.factor=1",
		"offsets.topic.num.partitions=1",
		"transaction.state.log.replication.factor=1",
		"transaction.state.log.min.isr=1",
		"transaction.state.log.num.partitions=1",
		"group.initial.rebalance.delay.ms=0",
		"auto.create.topics.enable=false",
		"log.retention.ms=-1",
		"log.cleaner.dedupe.buffer.size=8388608",
		"log.index.size.max.bytes=1048576",
	}
	k.broker = newProcess(t, filepath.Join(dir, "server.log"), slices.Concat(java, []string{"kafka.Kafka", k.config})...)
	k.Restart(protocol)
	return k
}

// Restart shuts the broker down cleanly, and returns once it serves under the given protocol version.
func (k *OldKafka) Restart(protocol string) {
	k.broker.terminate()
	writeProperties(k.broker.t, k.config, slices.Concat(k.properties, []string{"inter.broker.protocol.version=" + protocol})...)
	k.broker.start()
	k.broker.await(func() bool { return bytes.Contains(k.broker.output(), []byte("[KafkaServer id=0] started")) })
}

func writeProperties(t testing.TB, path string, lines ...string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o600); err != nil {
		t.Fatal(err)
	}
}

package testservers

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// KafkaOptions describes a private cluster.
type KafkaOptions struct {
	// Nodes is the number of brokers, each also a controller; zero for one. New topics and
	// Kafka's own are replicated on up to three.
	Nodes int
	// Listeners maps the names of more listeners to their security protocols, as in
	// {"SECURE": "SASL_SSL"}. There is always a plain one, which the brokers themselves use.
	Listeners map[string]string
	// Properties are more lines of server.properties, and override the others.
	Properties []string
	// FormatArgs go to `kafka-storage.sh format`, as in "--add-scram", "SCRAM-SHA-256=[...]".
	FormatArgs []string
	// Unset names properties that are left at Kafka's own defaults.
	Unset []string
	// Plugins is a directory of Java sources, whose classes the Properties may name.
	Plugins string
}

// Kafka is a real cluster that belongs to one test and ends with it. Node i has broker id i.
type Kafka struct {
	Brokers []string // the plain listener of each node

	listeners map[string][]string
	nodes     []*process
}

// StartKafka returns once every node is serving. It skips the test unless KAFKA_CLASSPATH is set.
func StartKafka(t testing.TB, o KafkaOptions) *Kafka {
	t.Helper()
	java := javaCommand(t)
	if o.Plugins != "" {
		java[len(java)-1] += string(os.PathListSeparator) + compile(t, o.Plugins)
	}
	n := max(o.Nodes, 1)
	protocols := map[string]string{"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT"}
	maps.Copy(protocols, o.Listeners)
	k := &Kafka{listeners: map[string][]string{}}
	for name := range protocols {
		for range n {
			k.listeners[name] = append(k.listeners[name], loopback(freePort(t)))
		}
	}
	k.Brokers = k.listeners["PLAINTEXT"]

	for node := range n {
		dir := t.TempDir()
		config := filepath.Join(dir, "server.properties")
		lines := append(k.properties(node, dir, protocols), o.Properties...)
		lines = slices.DeleteFunc(lines, func(line string) bool {
			name, _, _ := strings.Cut(line, "=")
			return slices.Contains(o.Unset, name)
		})
		if err := os.WriteFile(config, []byte(strings.Join(lines, "\n")), 0o600); err != nil {
			t.Fatal(err)
		}
		runTool(t, java, "kafka.tools.StorageTool", append([]string{"format", "-t", "c2hpZnR3YXRjaC10ZXN0cw", "-c", config}, o.FormatArgs...)...)
		k.nodes = append(k.nodes, newProcess(t, filepath.Join(dir, "server.log"), slices.Concat(java, []string{"kafka.Kafka", config})...))
	}
	k.Start(k.all()...)
	return k
}

func (k *Kafka) all() []int {
	nodes := make([]int, len(k.nodes))
	for i := range nodes {
		nodes[i] = i
	}
	return nodes
}

func (k *Kafka) properties(node int, dir string, protocols map[string]string) []string {
	var voters, listeners, security []string
	for id, addr := range k.listeners["CONTROLLER"] {
		voters = append(voters, fmt.Sprintf("%d@%s", id, addr))
	}
	for _, name := range slices.Sorted(maps.Keys(protocols)) {
		listeners = append(listeners, name+"://"+k.listeners[name][node])
		security = append(security, name+":"+protocols[name])
	}
	replicas := min(len(voters), 3)
	inSync := replicas/2 + 1
	return []string{
		"process.roles=broker,controller",
		fmt.Sprint("node.id=", node),
		"controller.quorum.voters=" + strings.Join(voters, ","),
		"controller.listener.names=CONTROLLER",
		"listeners=" + strings.Join(listeners, ","),
		"listener.security.protocol.map=" + strings.Join(security, ","),
		"log.dirs=" + filepath.ToSlash(filepath.Join(dir, "data")),
		fmt.Sprint("default.replication.factor=", replicas),
		fmt.Sprint("min.insync.replicas=", inSync),
		fmt.Sprint("offsets.topic.replication.factor=", replicas),
		fmt.Sprint("transaction.state.log.replication.factor=", replicas),
		fmt.Sprint("transaction.state.log.min.isr=", inSync),
		fmt.Sprint("offsets.topic.num.partitions=", replicas),
		fmt.Sprint("transaction.state.log.num.partitions=", replicas),
		"group.initial.rebalance.delay.ms=0",
		"group.min.session.timeout.ms=1000",
		"auto.create.topics.enable=false",
		"log.retention.ms=-1",
		"log.cleaner.dedupe.buffer.size=8388608",
		"log.index.size.max.bytes=1048576",
		// A killed node is noticed, and may come back, in half the default time.
		"broker.heartbeat.interval.ms=500",
		"broker.session.timeout.ms=4500",
	}
}

// Listener returns each node's address for one of KafkaOptions.Listeners.
func (k *Kafka) Listener(name string) []string { return k.listeners[name] }

// Kill ends a node with SIGKILL. Its data stays.
func (k *Kafka) Kill(node int) { k.nodes[node].kill() }

// Stop shuts a node down cleanly, which first hands its partitions to other leaders.
func (k *Kafka) Stop(node int) { k.nodes[node].terminate() }

// Start starts stopped nodes on their old ports, and returns once they are serving. That takes a
// majority of the nodes, so name together all that are needed for one.
func (k *Kafka) Start(nodes ...int) {
	for _, node := range nodes {
		k.nodes[node].start()
	}
	for _, node := range nodes {
		p := k.nodes[node]
		p.await(func() bool { return bytes.Contains(p.output(), []byte("Kafka Server started")) })
	}
}

// KafkaTool runs one of Kafka's own tools, such as org.apache.kafka.tools.AclCommand, and returns
// its standard output. It fails the test if the tool fails, and skips it unless KAFKA_CLASSPATH is set.
func KafkaTool(t testing.TB, class string, args ...string) string {
	t.Helper()
	return runTool(t, javaCommand(t), class, args...)
}

func runTool(t testing.TB, java []string, class string, args ...string) string {
	t.Helper()
	command := slices.Concat(java, []string{"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", class}, args)
	cmd := exec.Command(command[0], command[1:]...)
	var stderr bytes.Buffer
	cmd.Env = append(os.Environ(), "LC_ALL=C.UTF-8") // Java decodes its arguments by the locale
	cmd.Stderr, cmd.SysProcAttr = &stderr, dieWithParent()
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", class, err, out, &stderr)
	}
	return string(out)
}

func javaCommand(t testing.TB) []string {
	t.Helper()
	return javaOn(t, "KAFKA_CLASSPATH")
}

// javaOn runs Java on the class path in the environment variable.
func javaOn(t testing.TB, variable string) []string {
	t.Helper()
	classPath := os.Getenv(variable)
	if classPath == "" {
		t.Skipf(`needs Apache Kafka's jars in %s: eval "$(scripts/servers start)"`, variable)
	}
	if _, err := exec.LookPath("java"); err != nil {
		t.Skip("needs java, which is not on the PATH")
	}
	// The quick compiler and the serial collector leave a small machine's cores to the test.
	return []string{"java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xms64m", "-Xmx512m", "-cp", classPath}
}

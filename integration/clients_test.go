package integration

import (
	"bytes"
	"context"
	bigend "encoding/binary"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// outsider is a Kafka client that shares no code with ours.
type outsider interface {
	produce(w *world, points []*kgo.Record)
	// consume returns so many of a topic's Avro decisions, as JSON.
	consume(w *world, topic string, count int) []string
}

func TestOtherClientsGiveAndReadTheSameDecisions(t *testing.T) {
	t.Parallel()
	for name, find := range map[string]func(*testing.T) outsider{"Java": findJava, "confluent-kafka": findPython, "kcat": findKcat} {
		t.Run(name, func(t *testing.T) {
			client, w := find(t), newWorld(t, 3)
			if !w.RealKafka || !w.RealRegistry {
				t.Skip(`needs a real broker and registry: eval "$(scripts/servers start)"`)
			}
			config := w.config(pointInput, gaussian+"\noutput: {format: avro}")
			client.produce(w, fleet(8, 0, 60))

			// The yardstick is the same points in a file, which no Kafka client has touched.
			var file bytes.Buffer
			for _, r := range fleet(8, 0, 60) {
				fmt.Fprintf(&file, "%s\n", r.Value)
			}
			want := succeed(t, "scan", "--config", config, "--format", "jsonl", writeFile(t, "points.jsonl", file.String())).lines()

			service := w.run(config)
			w.decisions().waitFor(len(want))
			service.stop()
			sameLines(t, "the decisions", respelt(t, client.consume(w, w.name+".decisions", len(want))), respelt(t, want))
		})
	}
}

// respelt returns JSON objects with their fields in one order, and their numbers in one spelling.
func respelt(t *testing.T, objects []string) (same []string) {
	t.Helper()
	for _, object := range objects {
		var fields map[string]any
		must(t, json.Unmarshal([]byte(object), &fields))
		same = append(same, fmt.Sprint(fields))
	}
	return same
}

// program is a client of testdata/clients, as the start of its command line.
type program []string

func findJava(t *testing.T) outsider {
	classPath := os.Getenv("KAFKA_CLASSPATH")
	hasAvro := slices.ContainsFunc(filepath.SplitList(classPath), func(entry string) bool {
		jars, _ := filepath.Glob(filepath.Join(filepath.Dir(entry), "avro-*.jar"))
		return len(jars) > 0
	})
	if _, err := exec.LookPath("javac"); err != nil || !hasAvro {
		t.Skip("needs a JDK, and the jars of Kafka and of Apache Avro in KAFKA_CLASSPATH")
	}
	return program{"java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", classPath, "testdata/clients/Client.java"}
}

func findPython(t *testing.T) outsider {
	if exec.Command("python3", "-c", "import fastavro, confluent_kafka.schema_registry.avro").Run() != nil {
		t.Skip("needs python3 with confluent-kafka[avro]")
	}
	return program{"python3", "testdata/clients/client.py"}
}

func (p program) call(w *world, input string, verb string, rest ...string) string {
	return runClient(w.t, input, slices.Concat(p, []string{verb, strings.Join(w.Brokers, ","), w.RegistryURL}, rest)...)
}

func (p program) produce(w *world, points []*kgo.Record) {
	var lines strings.Builder
	for _, r := range points {
		fmt.Fprintf(&lines, "%s\n", r.Value)
	}
	p.call(w, lines.String(), "produce", w.name)
}

func (p program) consume(w *world, topic string, count int) []string {
	return result{stdout: p.call(w, "", "consume", topic, fmt.Sprint(count))}.lines()
}

type kcat struct{}

func findKcat(t *testing.T) outsider {
	if _, err := exec.LookPath("kcat"); err != nil {
		t.Skip("needs kcat, which is not on the PATH")
	}
	return kcat{}
}

func (kcat) produce(w *world, points []*kgo.Record) {
	var lines strings.Builder
	for _, r := range points {
		fmt.Fprintf(&lines, "%s\t%s\n", r.Key, r.Value)
	}
	runClient(w.t, lines.String(), "kcat", "-P", "-b", strings.Join(w.Brokers, ","), "-t", w.name, "-K", "\t", "-z", "snappy")
}

// consume decodes the bytes that kcat has fetched, since Debian's build of it has no Avro.
func (kcat) consume(w *world, topic string, _ int) (decisions []string) {
	out := []byte(runClient(w.t, "", "kcat", "-C", "-e", "-q", "-b", strings.Join(w.Brokers, ","), "-t", topic, "-f", "%R%s"))
	for len(out) > 0 {
		end := 4 + bigend.BigEndian.Uint32(out)
		d, err := schema.ParseDecision(out[4:end])
		must(w.t, err)
		decisions, out = append(decisions, string(schema.AppendJSON(nil, &d))), out[end:]
	}
	return decisions
}

func runClient(t *testing.T, input string, line ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, line[0], line[1:]...)
	command.Stdin, command.Stderr = strings.NewReader(input), &stderr
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", line[0], err, &stderr)
	}
	return string(out)
}

func TestARegistryOutageStallsAndDeadLettersNothing(t *testing.T) {
	t.Parallel()
	w := newWorld(t, 1)
	encode := w.avroEncoder(`{"type":"record","name":"Outage","fields":[{"name":"host","type":"string"},{"name":"ts","type":"string"},{"name":"value","type":"double"}]}`)
	target, err := url.Parse(w.RegistryURL)
	must(t, err)
	// The outage goes through what a dying server and a gateway before it do, one request after another.
	outage := []int{0, http.StatusServiceUnavailable, http.StatusNotFound, http.StatusUnauthorized, http.StatusInternalServerError}
	var down atomic.Bool
	var refused atomic.Int64
	forward := httputil.NewSingleHostReverseProxy(target)
	proxy := httptest.NewServer(http.HandlerFunc(func(to http.ResponseWriter, r *http.Request) {
		if !down.Load() {
			forward.ServeHTTP(to, r)
		} else if status := outage[int(refused.Add(1))%len(outage)]; status > 0 {
			http.Error(to, "no upstream", status)
		} else {
			panic(http.ErrAbortHandler)
		}
	}))
	t.Cleanup(proxy.Close)
	w.RegistryURL = proxy.URL
	config := w.config(pointInput, gaussian)

	w.produce(fleet(4, 0, 20)...)
	service := w.run(config)
	w.waitUntilDecided(config, minute(19))
	down.Store(true)
	later := fleet(4, 20, 50)
	for _, r := range later {
		var fields map[string]any
		must(t, json.Unmarshal(r.Value, &fields))
		r.Value = encode(fields)
	}
	w.produce(later...)
	service.waitForLog("waiting, and will try again")
	contains(t, service.stderr.String(), "schema registry "+proxy.URL)
	waitFor(t, "each kind of failure", func() bool { return refused.Load() > int64(len(outage)) })
	contains(t, succeed(t, "state", "show", "--config", config).stdout, "decided through "+minute(19).Format(time.RFC3339))
	if r := call(t, "check", "--config", config); r.status != 1 || !strings.Contains(r.stdout, "which need the registry") {
		t.Errorf("check, during the outage: exit status %d\n%s", r.status, r.stdout)
	}

	down.Store(false)
	service.waitForLog("working again")
	want := w.replay(config)
	sameLines(t, "the decisions", w.decisions().waitFor(len(want)), want)
	service.stop()
	if end := w.endOf(w.name + ".dead-letters"); end != 0 {
		t.Errorf("the dead letters end at offset %d", end)
	}
}

package integration

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/sr"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// world is one test's corner of the servers: a group, an input topic, and a monitor, all of one name.
type world struct {
	testservers.Servers
	t      *testing.T
	name   string
	client *kgo.Client
}

func newWorld(t *testing.T, partitions int) *world {
	t.Helper()
	return worldOn(t, testservers.Shared(t), partitions)
}

func worldOn(t *testing.T, servers testservers.Servers, partitions int) *world {
	t.Helper()
	w := &world{Servers: servers, t: t, name: testservers.Name("t")}
	w.client = w.newClient()
	w.createTopic(w.name, partitions)
	return w
}

func (w *world) newClient(options ...kgo.Opt) *kgo.Client {
	w.t.Helper()
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(w.Brokers...), kgo.MetadataMinAge(50*time.Millisecond), kgo.UnknownTopicRetries(-1))...)
	must(w.t, err)
	w.t.Cleanup(client.Close)
	return client
}

// registry returns a client that waits out a registry's slow first answers.
func (w *world) registry() (*sr.Client, error) {
	return sr.NewClient(sr.URLs(w.RegistryURL), sr.HTTPClient(&http.Client{Timeout: patience}))
}

// createTopic takes the topic's settings as key=value.
func (w *world) createTopic(name string, partitions int, settings ...string) {
	w.t.Helper()
	topic := kmsg.NewCreateTopicsRequestTopic()
	topic.Topic, topic.NumPartitions, topic.ReplicationFactor = name, int32(partitions), -1
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		topic.Configs = append(topic.Configs, kmsg.CreateTopicsRequestTopicConfig{Name: key, Value: &value})
	}
	request := kmsg.NewPtrCreateTopicsRequest()
	request.Topics = append(request.Topics, topic)
	response, err := request.RequestWith(w.t.Context(), w.client)
	must(w.t, err)
	must(w.t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	waitFor(w.t, "the broker to know topic "+name, func() bool {
		request := kmsg.NewPtrMetadataRequest()
		request.Topics = []kmsg.MetadataRequestTopic{{Topic: &name}}
		response, err := request.RequestWith(w.t.Context(), w.client)
		return err == nil && response.Topics[0].ErrorCode == 0 && len(response.Topics[0].Partitions) == partitions
	})
}

// config writes a configuration file. The monitor's keys follow its name, one a line; the input's
// follow its topic, separated by commas. More top-level sections may be given.
func (w *world) config(input, monitor string, sections ...string) string {
	w.t.Helper()
	if len(sections) == 0 {
		sections = []string{`http: {listen: ""}`}
	}
	return writeFile(w.t, "shiftwatch.yaml", fmt.Sprintf(`
kafka: {brokers: [%s], group: %s, session_timeout: 6s}
redis: {url: %q}
registry: {url: %q}
%s
monitors:
  - name: %[2]s
    input: {topic: %[2]s, %[6]s}
    %s
`, strings.Join(w.Brokers, ", "), w.name, w.RedisURL, w.RegistryURL, strings.Join(sections, "\n"), input, strings.ReplaceAll(strings.TrimSpace(monitor), "\n", "\n    ")))
}

func (w *world) run(config string) *process { return start(w.t, "run", "--config", config) }

func (w *world) replay(config string, flags ...string) []string {
	w.t.Helper()
	return succeed(w.t, append([]string{"replay", "--config", config, "--format", "jsonl"}, flags...)...).lines()
}

// produce writes records, to the input topic unless they name another.
func (w *world) produce(records ...*kgo.Record) {
	w.t.Helper()
	w.produceWith(w.client, records...)
}

func (w *world) produceWith(client *kgo.Client, records ...*kgo.Record) {
	w.t.Helper()
	for _, r := range records {
		if r.Topic == "" {
			r.Topic = w.name
		}
	}
	must(w.t, client.ProduceSync(w.t.Context(), records...).FirstErr())
}

// feed holds the committed records of a topic, as they come.
type feed struct {
	t       *testing.T
	topic   string
	mu      sync.Mutex
	records []*kgo.Record
}

func (w *world) follow(topic string) *feed {
	f := &feed{t: w.t, topic: topic}
	client := w.newClient(kgo.ConsumeTopics(topic), kgo.FetchIsolationLevel(kgo.ReadCommitted()), kgo.FetchMaxWait(200*time.Millisecond))
	var reading sync.WaitGroup
	w.t.Cleanup(reading.Wait)
	reading.Go(func() {
		for ctx := w.t.Context(); ctx.Err() == nil; {
			records := client.PollFetches(ctx).Records()
			f.mu.Lock()
			f.records = append(f.records, records...)
			f.mu.Unlock()
		}
	})
	return f
}

func (w *world) decisions() *feed   { return w.follow(w.name + ".decisions") }
func (w *world) deadLetters() *feed { return w.follow(w.name + ".dead-letters") }

func (f *feed) values() (values []string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, r := range f.records {
		values = append(values, string(r.Value))
	}
	return values
}

// waitFor returns the values, once there are at least so many.
func (f *feed) waitFor(n int) []string {
	f.t.Helper()
	waitFor(f.t, fmt.Sprintf("%d records in %s", n, f.topic), func() bool { return len(f.values()) >= n })
	return f.values()
}

// waitUntilDecided waits for the service to have decided the tick that starts at the time.
func (w *world) waitUntilDecided(config string, tick time.Time) {
	w.t.Helper()
	waitFor(w.t, "the tick of "+tick.String(), func() bool {
		_, rest, _ := strings.Cut(call(w.t, "state", "show", "--config", config).stdout, "decided through ")
		text, _, _ := strings.Cut(rest, ": ")
		decided, err := time.Parse(time.RFC3339, text)
		return err == nil && !decided.Before(tick)
	})
}

// field returns a field of each JSON object, as text.
func field(t *testing.T, objects []string, name string) (values []string) {
	t.Helper()
	for _, object := range objects {
		var fields map[string]any
		must(t, json.Unmarshal([]byte(object), &fields))
		values = append(values, fmt.Sprint(fields[name]))
	}
	return values
}

var epoch = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)

func minute(n int) time.Time { return epoch.Add(time.Duration(n) * time.Minute) }

// point returns a JSON record for pointInput.
func point(host string, at time.Time, value float64) *kgo.Record {
	return &kgo.Record{Key: []byte(host), Value: fmt.Appendf(nil, `{"host":%q,"ts":%q,"value":%v}`, host, at.Format(time.RFC3339), value)}
}

const (
	pointInput = "stream: host, time: ts, values: value"
	// gaussian decides at once, with nothing to learn, and closes the last ticks soon.
	gaussian = "idle_after: 1s\nchange: {detector: gaussian, mean: 0, sd: 1, global: true}"
)

// fleet returns the points of some hosts over the minutes [from, to). They are standard normal,
// but for a shift of five minutes in one host after another. A minute's points are always the same.
func fleet(hosts, from, to int) (records []*kgo.Record) {
	for n := from; n < to; n++ {
		random := rand.New(rand.NewPCG(uint64(n), 1))
		for _, host := range random.Perm(hosts) {
			value := float64(int(1000*random.NormFloat64())) / 1000
			if n%10 >= 5 && host == n/10%hosts {
				value += 5
			}
			records = append(records, point(fmt.Sprint("host-", host), minute(n), value))
		}
	}
	return records
}

package config

import (
	"crypto/tls"
	"log/slog"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

const oneMonitor = "\nmonitors: [{name: m, input: {topic: t, values: v}}]\n"

func parse(t *testing.T, text string) *Config {
	t.Helper()
	c, err := Parse("f.yaml", []byte(text), "testdata")
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("\n got %+v\nwant %+v", got, want)
	}
}

func TestEachValueReachesItsField(t *testing.T) {
	c, err := Load("testdata/full.yaml")
	if err != nil {
		t.Fatal(err)
	}
	equal(t, c.Kafka, Kafka{Group: "prod", SessionTimeout: 45 * time.Second, Options: kafka.Options{
		Brokers: []string{"one:9093", "two:9093"}, ClientID: "watcher", Compression: "gzip", TLS: &tls.Config{MinVersion: tls.VersionTLS12},
		SASL: kafka.SASL{Mechanism: "scram-sha-512", Username: "ann", Password: "s3 cret"},
	}})
	equal(t, c.Redis, state.Options{URL: "redis+sentinel://a,b/main", Password: "0123", SentinelPassword: "watch", Prefix: "prod"})
	equal(t, c.Registry, schema.RegistryOptions{URL: "https://registry:8081/api", Username: "bob", Password: "p@ss"})
	equal(t, c.HTTP, HTTP{})
	equal(t, c.Alertmanager, Alertmanager{
		URLs: []string{"http://one:9093", "http://two:9093"}, Labels: map[string]string{"team": "storage", "tier": "1"}, Token: "abc",
	})
	equal(t, c.Log, Log{slog.LevelWarn, "json"})

	avsc, _ := os.ReadFile("testdata/point.avsc")
	engine := processor.NewMonitor("servers", 10*time.Second)
	engine.MaxStreams, engine.Change, engine.Anomaly = 1000, processor.NewChange(), processor.NewAnomaly()
	engine.TimeZone = "Europe/Berlin"
	engine.Labels = &[]string{"host", "metric"}
	change := engine.Change
	change.Detector, change.Mean, change.SD, change.Shift = "gaussian", new(0.0), new(2.5), []float64{-3}
	change.Alpha, change.Recover, change.ClearAfter = 1e-4, false, 0
	equal(t, c.Monitors, []Monitor{{
		Monitor: engine, Topic: "007", Start: "latest", WarmUp: 14 * 24 * time.Hour, Repartition: true,
		Input: schema.Input{
			Topic: "007", Format: "avro", Schema: plainText(avsc), Stream: []string{"host"}, Time: "ts", TimeZone: "Europe/Berlin",
			Values: []string{"größe", "mem"}, Filter: map[string][]string{"name": {"cpu"}, "region": {"eu", "2"}},
		},
		Output: Output{"alerts", "avro", "bad", 0}, CheckpointEvery: 2 * time.Minute, TickSet: true,
	}})
}

func TestThePagesAddressMayHaveAPath(t *testing.T) {
	equal(t, parse(t, "http: {url: 'https://ops.example/watch'}"+oneMonitor).HTTP.URL, "https://ops.example/watch")
}

func TestAnEmptyKeyMeansItsDefault(t *testing.T) {
	want := parse(t, "monitors: {name: m}")
	got := parse(t, "kafka:\n  brokers:\nhttp:\n  listen: ~\nredis:\nmonitors:\n- name: m\n  input:\n    time:\n  tick:\n  grace:\n  change:\n    threshold:\n    shift:\n")
	got.forService = want.forService
	equal(t, got, want)
	m := got.Monitors[0]
	equal(t, m.Change, processor.NewChange())
	equal(t, m.Output, Output{"m.decisions", "json", "m.dead-letters", 0})
	equal(t, []bool{m.TickSet, m.GraceSet}, []bool{false, false})
}

func TestAMonitorRunsTheSectionsThatItNames(t *testing.T) {
	for text, want := range map[string][3]bool{
		"":                               {true, false, false},
		"anomaly:":                       {false, true, false},
		"anomaly: false":                 {true, false, false},
		"change: {}, outbreak: true":     {true, false, true},
		"change: off, anomaly: {lag: 1}": {false, true, false},
	} {
		m := parse(t, "monitors: {name: m, "+text+" }").Monitors[0]
		equal(t, [3]bool{m.Change != nil, m.Anomaly != nil, m.Outbreak != nil}, want)
	}
	m := parse(t, "monitors: {name: m, grace: 0, input: {values: [x, y]}, change: {detector: independence}}").Monitors[0]
	equal(t, []any{m.Input.Paired, m.GraceSet, m.Grace}, []any{true, true, time.Duration(0)})
}

func TestTheEnvironment(t *testing.T) {
	const awkward = "a: [b #c\n${EMPTY}, \"d"
	for name, value := range map[string]string{"BROKERS": "a:1, b:2", "SHIFTS": "1,-2", "N": "7", "EMPTY": "", "AWKWARD": awkward} {
		t.Setenv(name, value)
	}
	c := parse(t, `
kafka:  # ${NOT_SET} in a comment
  brokers: [${BROKERS}, c:${N}]
  group: g-${NOT_SET:-x}-${EMPTY:-y}-${N:-z}
  tls: ${EMPTY}
redis: {password: ${AWKWARD}, username: 'a$b$${N}', tls: ${NOT_SET:-true}}
http:
  listen: ${EMPTY}
monitors:
  - name: m
    tick: ${N}s
    max_streams: "${N}"
    input: {values: ["a,b"], stream: ${EMPTY}}
    change: {detector: gaussian, shift: ${SHIFTS}}`)
	m := c.Monitors[0]
	equal(t, c.Kafka.Brokers, []string{"a:1", "b:2", "c:7"})
	equal(t, []string{c.Kafka.Group, c.Redis.Password, c.Redis.Username, c.HTTP.Listen}, []string{"g-x-y-7", awkward, "a$b${N}", "127.0.0.1:8080"})
	equal(t, []any{c.Kafka.TLS != nil, c.Redis.TLS != nil, m.Tick, m.MaxStreams}, []any{false, true, 7 * time.Second, 7})
	equal(t, []any{m.Input.Values, m.Input.Stream, m.Change.Shift}, []any{[]string{"a,b"}, []string(nil), []float64{1, -2}})
}

func TestMonitorsShareSettingsThroughAnchors(t *testing.T) {
	c := parse(t, `
monitors:
  - &base {name: a, tick: &tick 5s, anomaly: {lag: 2}}
  - &self {name: b, <<: [*base, *self], idle_after: *tick}`)
	b := c.Monitors[1]
	equal(t, []any{b.Name, b.Tick, b.IdleAfter, b.Anomaly.Lag}, []any{"b", 5 * time.Second, 5 * time.Second, 2})
	if b.Anomaly == c.Monitors[0].Anomaly {
		t.Error("two monitors share one Anomaly")
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	data, _ := os.ReadFile("testdata/full.yaml")
	text := plainText(data)
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	forms := []string{"\uFEFF" + text, windows, strings.ReplaceAll(text, "\n", "\r"), "---\n" + text + "---\n"}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			form, _ := unicode.UTF16(order, mark).NewEncoder().String(windows)
			forms = append(forms, form)
		}
	}
	for _, form := range forms {
		equal(t, parse(t, form), parse(t, text))
	}
}

func TestChoosingAMonitor(t *testing.T) {
	one, two := parse(t, oneMonitor), parse(t, "monitors: [{name: a}, {name: b}]")
	if m, err := one.Monitor(""); m != &one.Monitors[0] {
		t.Errorf("the only one: %v", err)
	}
	if m, err := two.Monitor("b"); m != &two.Monitors[1] {
		t.Errorf("by name: %v", err)
	}
	for _, name := range []string{"", "c"} {
		if _, err := two.Monitor(name); err == nil || !strings.HasSuffix(err.Error(), "a, b") {
			t.Errorf("%q: got %v, want the names", name, err)
		}
	}
}

func TestOnlyTheServiceNeedsATopicAndATick(t *testing.T) {
	equal(t, parse(t, oneMonitor).RequireService(), nil)
	err := parse(t, "monitors:\n- name: m\n  input: {values: v}\n  change: {patience: 30s}").RequireService()
	wantLines(t, err.Error(), "3: input.topic is missing", "4: change.patience must be longer")
}

func TestWarnings(t *testing.T) {
	equal(t, parse(t, "http: {listen: ':80', token: t}"+oneMonitor).Warnings(), nil)
	wantLines(t, strings.Join(parse(t, `kafka: {sasl: {mechanism: plain, username: a, password: b}}
redis: {tls: {insecure_skip_verify: true}}
http: {listen: ":8080"}
monitors:
- name: m
  change:
    mean: 3
    procedure: none
    threshold: 50`).Warnings(), "\n"),
		"1: kafka.sasl.mechanism plain sends", "2: redis.tls.insecure_skip_verify", "3: http.listen",
		"7: change.mean has no effect with detector auto", "8: change.procedure", "9: change.threshold")
}

// The example spells out the defaults of every method, so it must come to what the engine's constructors give.
func TestThePublicInterfacesExampleLoads(t *testing.T) {
	c, err := Load("testdata/defaults.yaml")
	if err != nil {
		t.Fatal(err)
	}
	equal(t, c.RequireService(), nil)
	equal(t, c.Warnings(), nil)
	change := processor.NewChange()
	change.Patience = 24 * time.Hour
	equal(t, c.Monitors[0].Change, change)
	equal(t, c.Monitors[0].Anomaly, processor.NewAnomaly())
	equal(t, c.Monitors[0].Outbreak, processor.NewOutbreak())
}

func TestTheSmallestChangeIsAShareOrANumber(t *testing.T) {
	for text, want := range map[string][2]float64{"5%": {0, 0.05}, "150 %": {0, 1.5}, "0.05": {0.05, 0}, "0": {}} {
		c := parse(t, "monitors: {name: m, change: {accept_after: 2d, min_change: "+text+" }}").Monitors[0].Change
		equal(t, [2]float64{c.MinChange, c.MinShare}, want)
		equal(t, c.AcceptAfter, 48*time.Hour)
	}
}

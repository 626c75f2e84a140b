package config

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// wantLines wants one message for each start, which follows the file's name.
func wantLines(t *testing.T, text string, starts ...string) {
	t.Helper()
	lines := strings.Split(text, "\n")
	ok := len(lines) == len(starts)
	for i := 0; ok && i < len(lines); i++ {
		ok = strings.HasPrefix(lines[i], "f.yaml:"+starts[i])
	}
	if !ok {
		t.Errorf("got\n%s\nwant lines that begin %q", text, starts)
	}
}

func refusal(t *testing.T, text string) string {
	t.Helper()
	_, err := Parse("f.yaml", []byte(text), "testdata")
	if err == nil {
		t.Errorf("accepted:\n%s", text)
		return ""
	}
	return err.Error()
}

func TestAnErrorGivesTheLineAndTheWayOut(t *testing.T) {
	const m = "monitors:\n- name: m\n  " // the next key is on line 3
	for _, c := range [][2]string{
		{"", "1: there is no monitor"},
		{"- a", "1: the file must hold lines"},
		{m + "tik: 1m", `3: unknown key "tik" in a monitor; the nearest known key is "tick"`},
		{m + "change:\n    patiense: 1d", `4: unknown key "patiense" in change; the nearest known key is "patience"`},
		{m + "change:\n  patience: 1d", `4: unknown key "patience" in a monitor; the nearest known key is "tick", and "patience" belongs directly in change`},
		{"kafka: {timeout: 1s}", `1: unknown key "timeout" in kafka; the nearest known key is "session_timeout"`},
		{"redis: {passwordFile: a}", `1: unknown key "passwordFile" in redis; the nearest known key is "password_file"`},
		{m + "tick: 1m\n  tick: 2m", `4: "tick" is already in a monitor, on line 3`},
		{m + "\n- name: m", `4: name "m" clashes with that of the monitor on line 2`},
		{"monitors:\n- name: a.b\n- name: a_b", `3: name "a_b" clashes`},
		{"monitors:\n- name: a\n- tick: 1m", "3: a monitor needs a name"},
		{"monitors:\n- name: my servers", `2: name is "my servers", which is not fit`},
		{"kafka: {group: 'a{b}'}" + oneMonitor, `1: kafka.group is "a{b}"`},
		{m + "tick: 60", `3: tick: "60" is not a duration`},
		{m + "tick: 0s", "3: tick must be"},
		{m + "tick: [1m]", "3: tick takes a plain value"},
		{m + "counter: maybe", `3: counter: "maybe" is neither`},
		{m + "max_streams: 1.5", `3: max_streams: "1.5" is not a whole number`},
		{m + "checkpoint_every: 0", "3: checkpoint_every must be above 0"},
		{m + "anomaly:\n    alpha: 0,05", `4: anomaly.alpha: "0,05" is not a number`},
		{m + "anomaly:\n    alpha: NaN", `4: anomaly.alpha: "NaN" is not a number`},
		{m + "anomaly:\n    lag: 0\n    rule: lords", `5: anomaly.rule is "lords"`},
		{m + "anomaly: lord", "3: anomaly must be true, false, or a section"},
		{m + "change:\n    min_change: -5%", "4: change.min_change must be 0 or more"},
		{m + "change:\n    min_change: -1", "4: change.min_change must be 0 or more"},
		{m + "change:\n    min_change: 5 ms", `4: change.min_change: "5 ms" is neither a percentage`},
		{m + "change:\n    accept_after: 0s", "4: change.accept_after must be above 0"},
		{m + "output:\n    schema_version: 3", "4: output.schema_version is 3; use 1, or 2"},
		{m + "output:\n    schema_version: 0", "4: output.schema_version is 0"},
		{m + "ignore:\n  - {from: 2026-12-01, to: 2026-12-02}\n  - {from: 2026-12-24, to: 2026-12-24}", "5: ignore[1].to must be later than from"},
		{m + "ignore:\n  - {from: 2026-12-24}", "4: ignore[0].to is missing"},
		{m + "ignore:\n  - to: 2026-12-27\n    from: 20261224", `5: ignore[0].from is "20261224"; give a date`},
		{m + "ignore:\n  - {from: 2026-02-30, to: 2026-12-27}", `4: ignore[0].from is "2026-02-30"`},
		{m + "ignore:\n  - {from: 2026-12-24, to: 2026-12-27, where: service}", "4: ignore[0].where must hold lines"},
		{m + "ignore: 2026-12-24", "3: ignore[0] must hold lines"},
		{m + "input: {time_zone: Mars}\n  ignore: {from: 2026-12-24, to: 2026-12-27}", `3: input.time_zone is "Mars"`},
		{m + "change: false", "3: change is off"},
		{m + "change:\n    patience: 1d\n    alpha: 0.01", "5: change.alpha and patience"},
		{m + "change:\n    alpha: 0", "4: change.alpha must be above 0"},
		{m + "tick: 1m\n  change: {patience: 30s}", "4: change.patience must be longer"},
		{m + "input:\n    format: xml", "4: input.format"},
		{m + "input:\n    start: now", `4: input.start is "now"`},
		{m + "input:\n    schema: absent.avsc", "4: input.schema: cannot read testdata"},
		{m + "input:\n    filter:\n      name:", "5: input.filter.name has no value"},
		{m + "input: {repartition: true}\n  repartition: false", "4: repartition and input.repartition"},
		{m + "input: {topic: t}\n  output: {topic: t}", `4: output.topic is "t", which is the input topic of monitor "m"`},
		{m + "\n- {name: n, input: {topic: m.decisions}}", `2: output.topic is "m.decisions", which is the input topic of monitor "n"`},
		{m + "output: {dead_letters: m.decisions}", `3: output.dead_letters is "m.decisions", which is the output`},
		{m + "tick: ${NOT_SET}", "3: tick needs the environment variable NOT_SET"},
		{m + "tick: ${NOT-SET}", "3: tick has a ${ that"},
		{m + "tick: 1m\n  input:\n    values: *\n  grace: 1m", "5: this is not YAML"},
		{m + "tick: 1m\n  grace: 1m\n  reduce: sum\n missing: zero\n  counter: true", "6: this is not YAML"},
		{m + "input:\n\ttopic: t", "4: this is not YAML: found character that cannot start any token; indent with spaces"},
		{m + "tick:\u00A01m\n  grace: 1m", "3: this is not YAML: could not find expected ':'; replace the no-break space"},
		{m + "\u00A0tick: 1m", "3: this line has a no-break space"},
		{"```yaml\n" + m, "1: this is not YAML: found character that cannot start any token; remove the Markdown"},
		{m + "# gr\xf6\xdfe", "3: this line is not UTF-8"},
		{m + "\n---\nmonitors:", "4: a second YAML document"},
		{"log: {level: loud}", `1: log.level: "loud"`},
		{"log: {format: xml}" + oneMonitor, `1: log.format is "xml"`},
		{"http: {listen: 8080}" + oneMonitor, "1: http.listen must be"},
		{"http: {url: 'watch.example:8080'}" + oneMonitor, "1: http.url must be an address"},
		{"alertmanager: {external_url: 'https://me:key@alerts.example'}" + oneMonitor, "1: alertmanager.external_url must be an address"},
		{"http: {token: a, token_file: password.txt}", "1: http.token_file and token are both given"},
		{"kafka: {brokers: []}" + oneMonitor, "1: kafka.brokers is empty"},
		{"kafka: {compression: brotli}" + oneMonitor, `1: kafka.compression is "brotli"; use one of auto, none, gzip, snappy, lz4, zstd`},
		{"kafka: {session_timeout: 1ms}" + oneMonitor, "1: kafka.session_timeout must be"},
		{"kafka: {sasl: {mechanism: plain}}" + oneMonitor, "1: kafka.sasl needs a username"},
		{"kafka: {sasl: {mechanism: oauthbearer}}" + oneMonitor, "1: kafka.sasl needs exactly one"},
		{"kafka: {sasl: {mechanism: oauthbearer, token_url: 'https://a'}}" + oneMonitor, "1: kafka.sasl.token_url needs client_id"},
		{"registry: {url: 'http://a', tls: true}" + oneMonitor, "1: registry.tls has no effect"},
		{"alertmanager: {labels: {my-team: a}}" + oneMonitor, "1: alertmanager.labels.my-team is not"},
	} {
		wantLines(t, refusal(t, c[0]), c[1])
	}
}

func TestSeveralErrorsComeAtOnceInOrder(t *testing.T) {
	wantLines(t, refusal(t, "kafak:\nmonitors:\n- {name: m, tick: x}\n- {name: n, tick: y}"), "1: unknown key", "3: tick", "4: tick")
}

func TestNoErrorQuotesASecret(t *testing.T) {
	t.Setenv("SECRET", "hunter2")
	for _, text := range []string{
		"redis: redis://:hunter2@a",
		"redis: {url: 'http://:${SECRET}@a'}",
		"redis: {url: 'redis://:hunter2'}",
		"redis: {password:hunter2}",
		"redis: {password: a,hunter2}",
		"redis: {password: [hunter2]}",
		"redis: {password_file: hunter2}",
		"redis: {tls: {key_file: '-----BEGIN hunter2'}}",
		"redis:\n  password: *hunter2",
		"redis:\n  password: &hunter2",
		"redis:\n  password: !hunter2",
		"redis:\n  password: @hunter2",
		"redis:\n  password: {hunter2}",
		"redis:\n  password: a${hunter2",
		"redis:\n  password=hunter2: a",
		"redis:\n  pasword: hunter2",
		"registry: {url: 'https://ann:hunter2/x@a'}",
		"registry: {url: 'https://ann:12/hunter2@a'}",
		"registry: {url: 'ann:hunter2@a'}",
		"registry: {url: 'https://ann:hunter2@a', token: hunter2}",
		"alertmanager: {urls: ['https://ann:12#hunter2@a']}",
		"http: {url: 'https://ann:hunter2@a'}",
		"http: {url: 'https://a/?token=hunter2'}",
		"alertmanager: {password: hunter2}",
		"kafka: {brokers: 'ann:hunter2@a:9092'}",
		"kafka: {sasl: {password: hunter2}}",
		"kafka: {sasl: hunter2}",
	} {
		if got := refusal(t, text+oneMonitor); strings.Contains(got, "hunter2") {
			t.Errorf("%q gives %s", text, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	full, _ := os.ReadFile("testdata/full.yaml")
	f.Add(full)
	f.Add([]byte("monitors: &a [*a, {<<: *a, name: [${A:-b}]}]"))
	// A fuzzer must not choose which files are opened.
	namesFile := regexp.MustCompile(`_file|schema|\\`)
	located := regexp.MustCompile(`^f\.yaml:[1-9]\d*: `)
	f.Fuzz(func(t *testing.T, data []byte) {
		if text := plainText(data); namesFile.MatchString(text) {
			data = []byte(namesFile.ReplaceAllString(text, "x"))
		}
		c, err := Parse("f.yaml", data, "testdata")
		if err != nil && !located.MatchString(err.Error()) || err == nil && len(c.Monitors) == 0 {
			t.Errorf("got %+v, %v", c, err)
		}
	})
}

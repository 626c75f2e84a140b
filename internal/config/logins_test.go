package config

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestEachPlatformsExampleLoads(t *testing.T) {
	page, err := os.ReadFile("../../docs/connecting.md")
	if err != nil {
		t.Fatal(err)
	}
	_, text, _ := strings.Cut(plainText(page), "\n## Platforms\n")
	text, _, _ = strings.Cut(text, "\n## ")
	for _, name := range regexp.MustCompile(`\$\{(\w+)\}`).FindAllStringSubmatch(text, -1) {
		t.Setenv(name[1], "secret")
	}
	var mechanisms []string
	for _, example := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(text, -1) {
		c := parse(t, example[1])
		if err := c.RequireService(); err != nil || len(c.Warnings()) > 0 {
			t.Errorf("%v %v in\n%s", err, c.Warnings(), example[1])
		}
		mechanisms = append(mechanisms, c.Kafka.SASL.Mechanism)
	}
	equal(t, mechanisms, []string{"plain", "oauthbearer", "aws-msk-iam", "plain", "scram-sha-256", ""})
}

func TestAWrongLoginOrSubjectIsNamed(t *testing.T) {
	const registry = "registry: {url: 'https://r', "
	for text, start := range map[string]string{
		"kafka: {sasl: {mechanism: oauthbearer, token: t, extensions: {logical_cluster: a}}}": "kafka.sasl.extensions.logical_cluster is not",
		"kafka: {sasl: {extensions: {logicalCluster: a}}}":                                    "kafka.sasl.mechanism must be",
		"kafka: {sasl: {mechanism: aws-msk-iam, region: Ireland}}":                            "kafka.sasl.region must be",
		registry + "token_url: 'https://t'}":                                                  "registry.token_url needs client_id",
		registry + "token: t, token_url: 'https://a:b@t'}":                                    "registry has more than one",
		registry + "username: u, token_url: 'https://a:b@t'}":                                 "registry has both",
		registry + "token_file: absent}":                                                      "registry.token_file cannot be read",
		registry + "headers: {'a b': c}}":                                                     "registry.headers.a b is not",
		registry + `headers: {a: "b\nc"}}`:                                                    "registry.headers.a must have",
		registry + "token: t, headers: {authorization: b}}":                                   "registry.headers.authorization would be",
	} {
		wantLines(t, refusal(t, text+oneMonitor), "1: "+start)
	}
	for _, subject := range []string{".prod", ":prod:", ":.prod", ":.a:.b:"} {
		wantLines(t, refusal(t, "monitors: {name: m, input: {subject: '"+subject+"'}}"), "1: input.subject is")
	}
}

func TestAMistypedHeaderIsNotQuoted(t *testing.T) {
	for _, headers := range []string{"{X-Key:hunter2}", "{X-Key hunter2}", "{X-Key: a,hunter2}"} {
		said := refusal(t, "registry: {url: 'https://r', headers: "+headers+"}"+oneMonitor)
		if strings.Contains(said, "hunter2") || !strings.Contains(said, "registry.headers") {
			t.Errorf("of %s it says: %s", headers, said)
		}
	}
}

func TestALoginOrSubjectThatNothingReadsIsNamed(t *testing.T) {
	for text, start := range map[string]string{
		"kafka: {tls: true, sasl: {mechanism: aws-msk-iam, password: p}}" + oneMonitor:                               "kafka.sasl.password",
		"kafka: {tls: true, sasl: {mechanism: plain, username: u, password: p, extensions: {a: b}}}" + oneMonitor:    "kafka.sasl.extensions",
		"kafka: {tls: true, sasl: {mechanism: scram-sha-256, username: u, password: p, region: a-b-1}}" + oneMonitor: "kafka.sasl.region",
		"registry: {url: 'https://r', scopes: a}" + oneMonitor:                                                       "registry.scopes",
		"registry: {headers: {a: b}}" + oneMonitor:                                                                   "registry.headers",
		"monitors: {name: m, input: {subject: s}}":                                                                   "input.subject",
	} {
		wantLines(t, strings.Join(parse(t, text).Warnings(), "\n"), "1: "+start+" has no effect")
	}
}

func TestTheRegistrysTokenFileIsReadAgain(t *testing.T) {
	path := filepath.Join(t.TempDir(), "token")
	write := func(text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("old\r\n")
	tokens := parse(t, "registry: {url: 'https://r', token_file: '"+path+"'}"+oneMonitor).Registry.Tokens
	for _, step := range [][2]string{{"", "old"}, {"new\n", "new"}} {
		write(step[0])
		token, _ := tokens.Token(t.Context())
		equal(t, token, step[1])
	}
}

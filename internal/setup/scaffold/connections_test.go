package scaffold

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestNoSecretIsPublished(t *testing.T) {
	const secret = "hunter2"
	t.Setenv("BROKER", "b:9092")
	for _, c := range []struct {
		text      string
		variables []string
	}{
		{"kafka: {brokers: [${BROKER}, ${BROKER}], sasl: {mechanism: plain, username: u, password: hunter2}} # was hunter2", []string{"KAFKA_PASSWORD"}},
		{"kafka: {sasl: {mechanism: oauthbearer, token_url: 'https://id:hunter2@idp/token'}}", []string{"KAFKA_CLIENT_SECRET"}},
		{"redis: {url: 'redis://:hunter2@cache:6379/1'}\nregistry: {url: 'https://me:hunter2@registry'}", []string{"REDIS_PASSWORD", "REGISTRY_PASSWORD"}},
		{"redis: {password: &p hunter2}\nhttp: {token: *p}", []string{"REDIS_PASSWORD", "HTTP_TOKEN"}},
		{"alertmanager: {urls: ['http://a:hunter2@one', 'http://two']}", []string{"ALERTMANAGER_PASSWORD"}},
		{"redis:\n  password: ${OWN:-hunter2}\nmonitors: [{name: hunter2}]", nil},
		{"redis:\n  url: redis://me:${OWN:-hunter2}@cache", nil},
		{"registry: {url: 'https://r', headers: {X-Password: hunter2, target-sr-cluster: lsrc-1}}", []string{"REGISTRY_HEADERS_X_PASSWORD"}},
		{"kafka: {sasl: {mechanism: oauthbearer, <<: {token_url: 'https://idp', client_id: a, client_secret: hunter2}}}", []string{"KAFKA_CLIENT_SECRET"}},
		{"redis:\n  url: ${OWN_URL:-redis://me:hunter2@cache}", nil},
	} {
		t.Run(c.text, func(t *testing.T) {
			connections, err := NewConnections([]byte(c.text), "/")
			if err != nil {
				t.Fatal(err)
			}
			before, err := connections.Load("m", "t")
			if err != nil {
				t.Fatal(err)
			}
			text, variables, err := connections.Publish()
			if err != nil || strings.Contains(text, secret) || !slices.Equal(variables, c.variables) {
				t.Fatalf("error %v, variables %v:\n%s", err, variables, text)
			}
			for _, name := range append(variables, "OWN") {
				t.Setenv(name, secret)
			}
			t.Setenv("OWN_URL", "redis://me:hunter2@cache")
			after, err := connections.Load("m", "t")
			if err != nil {
				t.Fatalf("%v\n%s", err, text)
			}
			if strings.Contains(c.text, "redis://:") { // the password has moved from the URL to its own key
				before.Redis.URL, before.Redis.Password = "redis://cache:6379/1", secret
			}
			if !reflect.DeepEqual(before, after) {
				t.Errorf("the settings were\n%+v\nand are\n%+v", before, after)
			}
		})
	}
}

package integration

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/sr"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// rented is real Kafka with the classes of testdata/broker, which imitate the platforms' policies and logins.
type rented struct {
	*testservers.Kafka
	servers testservers.Servers
}

// scramUsers have names and passwords that normalising or escaping would change, or refuse.
var scramUsers = map[string]string{"micro": "pa²ssµ", "spaced": "no\u00a0break\u00adʼא1", "a b@c/d": "pass"}

func startRented(t *testing.T) rented {
	if testing.Short() {
		t.Skip("starts a broker")
	}
	const module = ".sasl.jaas.config=org.apache.kafka.common.security."
	const bearer = module + `oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`
	o := testservers.KafkaOptions{
		Listeners: map[string]string{"POOL": "SASL_PLAINTEXT", "IAM": "SASL_PLAINTEXT", "SCRAM": "SASL_PLAINTEXT"},
		Plugins:   filepath.Join("testdata", "broker"),
		Properties: []string{
			"create.topic.policy.class.name=Policy",
			"listener.name.pool.sasl.enabled.mechanisms=OAUTHBEARER",
			"listener.name.pool.oauthbearer.sasl.server.callback.handler.class=Pool",
			"listener.name.pool.oauthbearer" + bearer,
			"listener.name.iam.sasl.enabled.mechanisms=OAUTHBEARER",
			"listener.name.iam.oauthbearer.sasl.server.callback.handler.class=Iam",
			"listener.name.iam.oauthbearer" + bearer,
			"listener.name.scram.sasl.enabled.mechanisms=SCRAM-SHA-512",
			"listener.name.scram.scram-sha-512" + module + "scram.ScramLoginModule required;",
		},
	}
	for name, password := range scramUsers { // Kafka's own tool hashes them
		o.FormatArgs = append(o.FormatArgs, "--add-scram", "SCRAM-SHA-512=[name="+name+",password="+password+"]")
	}
	r := rented{testservers.StartKafka(t, o), testservers.Shared(t)}
	r.servers.Brokers, r.servers.RegistryURL = r.Brokers, ""
	return r
}

// world has records, and a name that begins with the prefix, by which the policy goes.
func (r rented) world(t *testing.T, prefix string) *world {
	w := &world{Servers: r.servers, t: t, name: testservers.Name(prefix)}
	w.client = w.newClient()
	w.createTopic(w.name, 1)
	w.produce(fleet(4, 0, 20)...)
	return w
}

// through returns the world's configuration, with a login on another listener.
func (r rented) through(w *world, listener, sasl string) string {
	text, err := os.ReadFile(w.config(pointInput, gaussian))
	must(w.t, err)
	secured := strings.Replace(string(text), r.Brokers[0]+"]", r.Listener(listener)[0]+"], sasl: {"+sasl+"}", 1)
	return writeFile(w.t, "secured.yaml", secured)
}

func TestRentedPlatforms(t *testing.T) {
	t.Parallel()
	r := startRented(t)
	together(t, map[string]func(*testing.T){
		"refused tuning is left out":       r.refusedTuning,
		"a refused need is quoted":         r.refusedNeed,
		"OAuth has its extensions":         r.extensions,
		"IAM signs":                        r.iam,
		"SCRAM takes a password as it is":  r.scram,
		"a topic made by another is known": r.foreignTopic,
	})
}

func (w *world) settingsOf(topic string) map[string]string {
	request := kmsg.NewPtrDescribeConfigsRequest()
	request.Resources = []kmsg.DescribeConfigsRequestResource{{ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic}}
	response, err := request.RequestWith(w.t.Context(), w.client)
	must(w.t, err)
	own := map[string]string{}
	for _, setting := range response.Resources[0].Configs {
		if setting.Source == kmsg.ConfigSourceDynamicTopicConfig {
			own[setting.Name] = *setting.Value
		}
	}
	return own
}

func (r rented) refusedTuning(t *testing.T) {
	for _, c := range []struct{ prefix, leftOut, settings string }{
		{"t", "segment.bytes,", "map[cleanup.policy:compact segment.ms:3600000]"},
		{"untunable", "segment.bytes and segment.ms,", "map[cleanup.policy:compact]"},
	} {
		w := r.world(t, c.prefix)
		config, alerts := w.config(pointInput, gaussian), w.name+"."+w.name+".alerts"
		checks(t, config, 0, "without its optional "+c.leftOut, "52428800 bytes or more", "It would work.")
		if w.lists(alerts) {
			t.Error("check has created a topic")
		}
		service := w.run(config)
		w.decisions().waitFor(1)
		service.stop()
		contains(t, service.stderr.String(), "without its optional "+c.leftOut)
		if got := fmt.Sprint(w.settingsOf(alerts)); got != c.settings {
			t.Errorf("the alerts topic has %s, want %s", got, c.settings)
		}
	}
}

func (r rented) refusedNeed(t *testing.T) {
	w := r.world(t, "uncompacted")
	config := w.config(pointInput, gaussian)
	for _, ended := range []result{checks(t, config, 1, "It would not work."), w.run(config).wait()} {
		said := ended.stdout + ended.stderr
		contains(t, said, "this plan has no compaction", "administrator")
		if ended.status != 1 || strings.Contains(said, "cleanup.policy") || strings.Contains(said, "segment.") {
			t.Errorf("exit status %d, or it advises what was refused:\n%s", ended.status, said)
		}
	}
}

func (r rented) foreignTopic(t *testing.T) {
	w := r.world(t, "uncompacted")
	w.createTopic(w.name+"."+w.name+".alerts", 1)
	checks(t, w.config(pointInput, gaussian), 0, ".alerts has cleanup.policy=delete", "with 1 warning")
}

// provider grants the unsigned tokens that Kafka's validator for tests takes.
func provider(t *testing.T) (settings string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, secret, _ := r.BasicAuth(); secret != "client"+secretEnd {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		encode := base64.RawURLEncoding.EncodeToString
		claims := fmt.Appendf(nil, `{"sub":"app","exp":%d}`, time.Now().Add(time.Hour).Unix())
		fmt.Fprintf(w, `{"access_token":"%s.%s.","expires_in":3600}`, encode([]byte(`{"alg":"none"}`)), encode(claims))
	}))
	t.Cleanup(server.Close)
	return fmt.Sprintf("token_url: %q, client_id: app, client_secret: client%s", server.URL, secretEnd)
}

func (r rented) extensions(t *testing.T) {
	w, login := r.world(t, "t"), "mechanism: oauthbearer, "+provider(t)
	showsNoSecret(t, checks(t, r.through(w, "POOL", login), 1, "kafka.sasl.extensions"))
	config := r.through(w, "POOL", login+", extensions: {logicalCluster: lkc-1, identityPoolId: pool-1}")
	checks(t, config, 0, "Kafka allows all that it needs")
	service := w.run(config)
	w.decisions().waitFor(1)
	service.stop()
}

func (r rented) iam(t *testing.T) {
	// The process has no other variable, and no home, so these keys are all that the SDK can find.
	with := func(secret string, args ...string) *process {
		return startBuild(t, "env", slices.Concat([]string{
			"-i", "HOME=" + t.TempDir(), "AWS_EC2_METADATA_DISABLED=true", "AWS_ENDPOINT_URL_STS=http://127.0.0.1:1",
			"AWS_ACCESS_KEY_ID=AKIDSHIFTWATCH", "AWS_SECRET_ACCESS_KEY=" + secret, "AWS_SESSION_TOKEN=session/token+1=", binary,
		}, args)...)
	}
	w := r.world(t, "t")
	config := r.through(w, "IAM", "mechanism: aws-msk-iam, region: eu-west-1")
	elsewhere := r.through(w, "IAM", "mechanism: aws-msk-iam, region: us-east-1")
	for _, refused := range []*process{with("wrong"+secretEnd, "check", "--config", config), with("aws-secret", "check", "--config", elsewhere)} {
		contains(t, refused.wait().stdout, "kafka-cluster:Connect", "It would not work.")
		showsNoSecret(t, refused.wait())
	}
	contains(t, with("aws-secret", "check", "--config", config).wait().stdout, "It would work.")

	service := with("aws-secret", "run", "--config", config)
	want := w.replay(w.config(pointInput, gaussian))
	sameLines(t, "the decisions", w.decisions().waitFor(len(want)), want)
	service.stop()
}

func (r rented) scram(t *testing.T) {
	w := r.world(t, "t")
	as := func(name, password string) string {
		return r.through(w, "SCRAM", fmt.Sprintf("mechanism: scram-sha-512, username: %+q, password: %+q", name, password))
	}
	for name, password := range scramUsers {
		checks(t, as(name, password), 0, "Kafka allows all that it needs")
	}
	checks(t, as("micro", "pa2ssμ"), 1, "check the username and password")
	// Normalised, this name would be another user's.
	checks(t, as("ｍicro", scramUsers["micro"]), 1, "only ASCII")
}

func TestEveryCommandReadsASchemaInItsContext(t *testing.T) {
	t.Parallel()
	w := checkableWorld(t, 1)
	schema := func(first, second string) sr.Schema {
		const form = `{"type":"record","name":"P","fields":[{"name":"host","type":"string"},{"name":%q,"type":"int"},{"name":%q,"type":"int"}]}`
		return sr.Schema{Schema: fmt.Sprintf(form, first, second)}
	}
	contexts := testservers.ContextRegistry{Schemas: []testservers.Registered{
		{Context: ".", Subject: "other-value", ID: 1, Schema: schema("idle", "value")},
		{Context: ".prod", Subject: w.name + "-value", ID: 1, Schema: schema("value", "load")},
		{Context: ".test", Subject: "com.P", ID: 1, Schema: schema("value", "trial")},
	}}
	registry := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(r.Header.Get("Authorization"), "Bearer ey") || r.Header.Get("target-sr-cluster") != "lsrc-1" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		contexts.ServeHTTP(w, r)
	}))
	defer registry.Close()
	w.RegistryURL = registry.URL
	login := "registry: {" + provider(t) + ", headers: {target-sr-cluster: lsrc-1, X-Api-Key: key" + secretEnd + "}, "
	config := func(input string) string {
		text, err := os.ReadFile(w.config("stream: host, values: value"+input, gaussian))
		must(t, err)
		return writeFile(t, "oauth.yaml", strings.Replace(string(text), "registry: {", login, 1))
	}
	var records []*kgo.Record
	for n := range 30 { // the first number is 4 or 5, and the second 0 or -1
		records = append(records, &kgo.Record{Timestamp: minute(n), Value: []byte{0, 0, 0, 0, 1, 2, 'a', byte(8 + n%2*2), byte(n % 2)}})
	}
	w.produce(records...)

	want := w.replay(config(""))
	contains(t, strings.Join(want, "\n"), `"raised"`)
	checks(t, config(""), 0, "it raises 1 change alert")
	checks(t, config(", subject: absent"), 0, "Records may be read with the wrong schema", "it raises nothing")
	written := succeed(t, "init", "--config", config(""), "--topic", w.name)
	contains(t, written.stdout, "load", "target-sr-cluster: lsrc-1", "${REGISTRY_CLIENT_SECRET}", "${REGISTRY_HEADERS_X_API_KEY}")
	showsNoSecret(t, written)
	contains(t, succeed(t, "init", "--config", config(""), "--topic", w.name, "--subject", ":.test:").stdout, "trial", `subject: ":.test:"`)

	service := w.run(config(""))
	sameLines(t, "the decisions", w.decisions().waitFor(len(want)), want)
	service.stop()
}

package kafka

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// certificate makes a self-signed one for 127.0.0.1, and returns it also as PEM.
func certificate(t *testing.T, name string) (_ tls.Certificate, certPEM, keyPEM string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key},
		string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})),
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))
}

// unsignedToken is a JWT of the kind that Kafka's default, test-only validator takes.
func unsignedToken(lifetime time.Duration) string {
	encode := base64.RawURLEncoding.EncodeToString
	claims := fmt.Appendf(nil, `{"sub":"user","exp":%d}`, time.Now().Add(lifetime).Unix())
	return encode([]byte(`{"alg":"none"}`)) + "." + encode(claims) + "."
}

// secured is a real broker with a listener of each kind. Only the user "limited" is subject to ACLs.
type secured struct {
	*testservers.Kafka
	trusting, mutual *tls.Config
}

const (
	password = "right-secret"
	wrong    = "wrong-secret"
)

func startSecured(t *testing.T) secured {
	_, brokerCert, brokerKey := certificate(t, "broker")
	client, clientCert, _ := certificate(t, "user")
	oneLine := strings.NewReplacer("\n", `\n`).Replace
	const module = "org.apache.kafka.common.security."
	k := testservers.StartKafka(t, testservers.KafkaOptions{
		Listeners: map[string]string{"TLS": "SSL", "MUTUAL": "SSL", "SECURE": "SASL_SSL", "BRIEF": "SASL_PLAINTEXT"},
		Properties: []string{
			"ssl.keystore.type=PEM", "ssl.keystore.key=" + oneLine(brokerKey), "ssl.keystore.certificate.chain=" + oneLine(brokerCert),
			"ssl.truststore.type=PEM", "ssl.truststore.certificates=" + oneLine(clientCert),
			"listener.name.mutual.ssl.client.auth=required",
			"listener.name.secure.sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
			fmt.Sprintf(`listener.name.secure.plain.sasl.jaas.config=%splain.PlainLoginModule required user_user=%q user_limited=%[2]q;`, module, password),
			"listener.name.secure.scram-sha-256.sasl.jaas.config=" + module + "scram.ScramLoginModule required;",
			"listener.name.secure.scram-sha-512.sasl.jaas.config=" + module + "scram.ScramLoginModule required;",
			"listener.name.secure.oauthbearer.sasl.jaas.config=" + module + `oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";`,
			"listener.name.brief.sasl.enabled.mechanisms=PLAIN",
			fmt.Sprintf(`listener.name.brief.plain.sasl.jaas.config=%splain.PlainLoginModule required user_user=%q;`, module, password),
			"listener.name.brief.plain.connections.max.reauth.ms=1000",
			"authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
			"super.users=User:ANONYMOUS;User:user;User:CN=user",
			"auto.create.topics.enable=true",
		},
		FormatArgs: []string{
			"--add-scram", "SCRAM-SHA-256=[name=user,password=" + password + "]",
			"--add-scram", "SCRAM-SHA-512=[name=user,password=" + password + "]",
		},
	})
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(brokerCert))
	return secured{k, &tls.Config{RootCAs: roots}, &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{client}}}
}

func (s secured) options(listener string, config *tls.Config, sasl SASL) Options {
	return Options{Brokers: s.Listener(listener), TLS: config, SASL: sasl}
}

func login(mechanism, password string) SASL {
	return SASL{Mechanism: mechanism, Username: "user", Password: password}
}

func TestSecuredBroker(t *testing.T) {
	t.Parallel()
	s := startSecured(t)
	t.Run("each way in works", s.testWaysIn)
	t.Run("each mistake is named", s.testMistakes)
	t.Run("a token file is read again", s.testTokenFile)
	t.Run("an expired session is renewed", s.testSessionExpiry)
	t.Run("each refusal names the ACL that lifts it", s.testACLs)
	t.Run("nothing creates a topic by asking", s.testNoAutoCreation)
}

func (s secured) testWaysIn(t *testing.T) {
	endpoint, _ := tokenEndpoint(t, unsignedToken(time.Hour))
	for name, o := range map[string]Options{
		"TLS":           s.options("TLS", s.trusting, SASL{}),
		"mutual TLS":    s.options("MUTUAL", s.mutual, SASL{}),
		"PLAIN":         s.options("SECURE", s.trusting, login("plain", password)),
		"SCRAM-SHA-256": s.options("SECURE", s.trusting, login("scram-sha-256", password)),
		"SCRAM-SHA-512": s.options("SECURE", s.trusting, login("SCRAM-SHA-512", password)),
		"a token":       s.options("SECURE", s.trusting, SASL{Mechanism: "oauthbearer", Token: unsignedToken(time.Hour)}),
		"a token URL":   s.options("SECURE", s.trusting, endpoint),
	} {
		t.Run(name, func(t *testing.T) {
			f, id := connect(t, o), testservers.Name("secured")
			topic := f.topic(1)
			must(t, f.fence(id).Publish(f.ctx, messages(topic, "hello"), id+"-mark", Mark{Topic: topic}))
			if got := values(f.read(topic, 0, 2)); got != "hello" {
				t.Errorf("read %q", got)
			}
			f.untilShared(topic, 1, f.join(id, topic))
		})
	}
}

func (s secured) testMistakes(t *testing.T) {
	expired := unsignedToken(-time.Hour)
	stranger, _, _ := certificate(t, "user")
	for name, c := range map[string]struct {
		options Options
		is      error
		says    string
	}{
		"PLAIN password":        {s.options("SECURE", s.trusting, login("plain", wrong)), ErrDenied, "username and password"},
		"SCRAM-256 password":    {s.options("SECURE", s.trusting, login("scram-sha-256", wrong)), ErrDenied, "username and password"},
		"SCRAM-512 password":    {s.options("SECURE", s.trusting, login("scram-sha-512", wrong)), ErrDenied, "username and password"},
		"expired token":         {s.options("SECURE", s.trusting, SASL{Mechanism: "oauthbearer", Token: expired}), ErrDenied, "expiry"},
		"not a token":           {s.options("SECURE", s.trusting, SASL{Mechanism: "oauthbearer", Token: wrong}), ErrDenied, "token"},
		"another mechanism":     {s.options("BRIEF", nil, login("scram-sha-256", password)), ErrDenied, "it has PLAIN"},
		"SASL not wanted":       {s.options("PLAINTEXT", nil, login("plain", password)), ErrDenied, "does not use SASL"},
		"SASL missing":          {s.options("SECURE", s.trusting, SASL{}), nil, "needs SASL"},
		"TLS missing":           {s.options("TLS", nil, SASL{}), nil, "needs TLS"},
		"TLS not wanted":        {s.options("PLAINTEXT", s.trusting, SASL{}), nil, "uses TLS"},
		"unknown CA":            {s.options("TLS", &tls.Config{RootCAs: x509.NewCertPool()}, SASL{}), nil, "give the CA"},
		"no client certificate": {s.options("MUTUAL", s.trusting, SASL{}), nil, "client certificate"},
		"an untrusted one":      {s.options("MUTUAL", &tls.Config{RootCAs: s.trusting.RootCAs, Certificates: []tls.Certificate{stranger}}, SASL{}), nil, "client certificate"},
	} {
		t.Run(name, func(t *testing.T) {
			f := connect(t, c.options)
			_, err := f.Topic(f.ctx, "any")
			wantError(t, err, c.is, c.says, c.options.Brokers[0])
			wantNoSecret(t, err.Error(), expired)
		})
	}
}

func wantNoSecret(t *testing.T, text string, more ...string) {
	t.Helper()
	for _, secret := range append(more, password, wrong) {
		if strings.Contains(text, secret) {
			t.Errorf("%q has a secret in it", text)
		}
	}
}

func (s secured) testTokenFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "token")
	f := connect(t, s.options("SECURE", s.trusting, SASL{Mechanism: "oauthbearer", TokenFile: file}))
	ask := func() error { _, err := f.Topic(f.ctx, "absent"); return err }
	wantError(t, ask(), os.ErrNotExist, file)
	must(t, os.WriteFile(file, []byte(unsignedToken(-time.Hour)), 0o600))
	wantError(t, ask(), ErrDenied)
	must(t, os.WriteFile(file, []byte(unsignedToken(time.Hour)+"\n"), 0o600))
	wantError(t, ask(), ErrNoTopic)
}

// The broker closes each connection after a second. Neither transactions nor the group may notice.
func (s secured) testSessionExpiry(t *testing.T) {
	f, id := connect(t, s.options("BRIEF", nil, login("plain", password))), testservers.Name("brief")
	topic := f.topic(1)
	m, p := f.join(id, topic), f.fence(id)
	f.until("the group's connection has been renewed twice", func() bool {
		must(t, p.Publish(f.ctx, messages(topic, "x"), id+"-mark", Mark{Topic: topic}))
		generations, _ := m.counts()
		return generations >= 3
	})
	if _, revocations := m.counts(); revocations > 0 {
		t.Errorf("the partition was revoked %d times", revocations)
	}
}

// A user starts with no rights, and is granted only what each error asks for.
func (s secured) testACLs(t *testing.T) {
	admin := connect(t, Options{Brokers: s.Brokers})
	f := connect(t, s.options("SECURE", s.trusting, SASL{Mechanism: "plain", Username: "limited", Password: password}))
	input := admin.topic(1)
	var granted []string
	grantUntil := func(try func() error) (refusals string) {
		t.Helper()
		f.until("it is allowed", func() bool {
			err := try()
			if err == nil {
				return true
			}
			wantError(t, err, ErrDenied, "needs the ")
			refusals += err.Error()
			_, need, _ := strings.Cut(err.Error(), "needs the ")
			parts := strings.Split(need, `"`)
			op, kind, _ := strings.Cut(parts[0], " operation on ")
			acl := kmsg.CreateACLsRequestCreation{
				ResourceName: parts[1], ResourcePatternType: kmsg.ACLResourcePatternTypeLiteral,
				Principal: "User:limited", Host: "*", PermissionType: kmsg.ACLPermissionTypeAllow,
			}
			must(t, acl.Operation.UnmarshalText([]byte(op)))
			must(t, acl.ResourceType.UnmarshalText([]byte(strings.ReplaceAll(kind, " ", ""))))
			admin.admin(&kmsg.CreateACLsRequest{Creations: []kmsg.CreateACLsRequestCreation{acl}})
			// A grant takes a moment to reach the broker, so the same may be asked for twice.
			if grant := op + " " + kind + strings.Replace(parts[1], input, "input", 1); !slices.Contains(granted, grant) {
				granted = append(granted, grant)
			}
			return false
		})
		return refusals
	}

	grantUntil(func() error { return f.EnsureTopic(f.ctx, TopicSpec{Name: input, Partitions: 1}) })
	grantUntil(func() error { _, err := f.NewReader(input, 0).Fetch(f.ctx, 0, 0); return err })
	refusals := grantUntil(func() error { return f.EnsureTopic(f.ctx, TopicSpec{Name: "output", Partitions: 2}) })
	if want := "--command-config admin.properties --create --topic output --partitions 2"; strings.Count(refusals, want) < 2 {
		t.Errorf("the refusals to describe and to create do not both give the command: %s", refusals)
	}
	grantUntil(func() error { _, err := f.TopicConfig(f.ctx, "output"); return err })
	grantUntil(func() error { _, _, err := f.ReadMark(f.ctx, "mark", input, 0); return err })
	grantUntil(func() error {
		p, err := f.Fence(f.ctx, "txn")
		if err != nil {
			return err
		}
		return p.Publish(f.ctx, messages("output", "x"), "mark", Mark{Topic: input})
	})
	grantUntil(func() error { return f.WriteMark(f.ctx, "workers", Mark{Topic: input}) })
	f.untilShared(input, 1, f.join("workers", input))
	f.wantMembers("workers", 1)

	want := []string{
		"Describe topic input", "Read topic input", "Describe topic output", "Create topic output", "DescribeConfigs topic output",
		"Describe group mark", "Write transactional id txn", "Write topic output", "Read group mark", "Read group workers",
	}
	if !slices.Equal(granted, want) {
		t.Errorf("granted %q, want %q", granted, want)
	}
}

func (s secured) testNoAutoCreation(t *testing.T) {
	f := connect(t, Options{Brokers: s.Brokers})
	topic := f.topic(1)
	wantError(t, f.Produce(f.ctx, messages("unasked", "x")), ErrNoTopic)
	f.untilShared(topic, 1, f.join("curious", topic, "unasked"))
	f.topic(1) // the controller works in order, so a creation asked for earlier is done by now
	_, err := f.Topic(f.ctx, "unasked")
	wantError(t, err, ErrNoTopic)
}

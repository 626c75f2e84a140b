package integration

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// Each secret ends alike, so that one search finds any.
const (
	secretEnd     = "-never-shown"
	kafkaPassword = "kafka" + secretEnd
	redisPassword = "redis" + secretEnd
)

// locked is a broker with an authorizer. The service comes in as User:shiftwatch, by SCRAM over TLS,
// and the test on the plain listener, as a superuser.
type locked struct {
	testservers.Servers
	secure, authority string // the listener's address, and the file of its certificate
}

func startLocked(t *testing.T) locked {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)}
	template.Subject.CommonName = "broker"
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	certificate := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
	store := writeFile(t, "broker.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))+certificate)

	redis := testservers.StartRedis(t, "--requirepass", redisPassword)
	k := testservers.StartKafka(t, testservers.KafkaOptions{
		Listeners: map[string]string{"SECURE": "SASL_SSL"},
		Properties: []string{
			"ssl.keystore.type=PEM", "ssl.keystore.location=" + store,
			"listener.name.secure.sasl.enabled.mechanisms=SCRAM-SHA-512",
			"listener.name.secure.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;",
			"authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
			"super.users=User:ANONYMOUS",
		},
		FormatArgs: []string{"--add-scram", "SCRAM-SHA-512=[name=shiftwatch,password=" + kafkaPassword + "]"},
	})
	servers := testservers.Servers{Brokers: k.Brokers, RedisURL: "redis://:" + redisPassword + "@" + redis.Addr}
	return locked{servers, k.Listener("SECURE")[0], writeFile(t, "ca.pem", certificate)}
}

// documentedGrants returns the arguments of each grant in docs/connecting.md, for a monitor and its input
// of one name. The group has another, or its prefix would cover the output too.
func documentedGrants(t *testing.T, name string) (grants [][]string) {
	page, err := os.ReadFile("../docs/connecting.md")
	must(t, err)
	names := strings.NewReplacer("$INPUT", name, "$MONITOR", name, "$GROUP", "g"+name)
	for _, line := range regexp.MustCompile(`(?m)^grant (--.*)$`).FindAllStringSubmatch(string(page), -1) {
		grants = append(grants, strings.Fields(names.Replace(line[1])))
	}
	if len(grants) == 0 {
		t.Fatal("docs/connecting.md grants nothing")
	}
	return grants
}

// documentedACLs returns the single ACLs that the grants stand for.
func documentedACLs(t *testing.T, name string) (acls []kmsg.CreateACLsRequestCreation) {
	for _, args := range documentedGrants(t, name) {
		acl := kmsg.CreateACLsRequestCreation{Principal: "User:shiftwatch", Host: "*", PermissionType: kmsg.ACLPermissionTypeAllow}
		acl.ResourcePatternType = kmsg.ACLResourcePatternTypeLiteral
		if slices.Contains(args, "prefixed") {
			acl.ResourcePatternType = kmsg.ACLResourcePatternTypePrefixed
		}
		var err error
		acl.ResourceType, err = kmsg.ParseACLResourceType(args[0])
		must(t, err)
		acl.ResourceName = args[1]
		for ; len(args) > 0; args = args[2:] {
			if args[0] == "--operation" {
				acl.Operation, err = kmsg.ParseACLOperation(args[1])
				must(t, err)
				acls = append(acls, acl)
			}
		}
	}
	return acls
}

// waitForACLs waits until the broker has so many ACLs about the world's names.
func (w *world) waitForACLs(want int) {
	waitFor(w.t, "the broker to hear of the ACLs", func() bool {
		request := kmsg.NewPtrDescribeACLsRequest()
		request.ResourceType, request.ResourcePatternType = kmsg.ACLResourceTypeAny, kmsg.ACLResourcePatternTypeAny
		request.Operation, request.PermissionType = kmsg.ACLOperationAny, kmsg.ACLPermissionTypeAny
		response, err := request.RequestWith(w.t.Context(), w.client)
		must(w.t, err)
		n := 0
		for _, resource := range response.Resources {
			if strings.Contains(resource.ResourceName, w.name) {
				n += len(resource.ACLs)
			}
		}
		return n == want
	})
}

func (l locked) config(w *world, password, input string) string {
	return writeFile(w.t, "shiftwatch.yaml", fmt.Sprintf(`
kafka:
  {brokers: %q, group: g%s, tls: {ca_file: %q}, sasl: {mechanism: scram-sha-512, username: shiftwatch, password: %q}}
redis: {url: %q}
http: {listen: "127.0.0.1:0"}
log: {level: debug}
monitors:
  - {name: %[2]s, input: {topic: %[2]s, %[6]s}, %s}
`, l.secure, w.name, l.authority, password, l.RedisURL, input, strings.ReplaceAll(gaussian, "\n", ", ")))
}

// world returns one whose input needs every right: it gives decisions, and a dead letter.
func (l locked) world(t *testing.T) *world {
	w := worldOn(t, l.Servers, 1)
	w.produce(append(fleet(4, 0, 30), &kgo.Record{Value: []byte("garbled")})...)
	return w
}

func showsNoSecret(t *testing.T, results ...result) {
	t.Helper()
	for _, r := range results {
		if strings.Contains(r.stdout+r.stderr, secretEnd) {
			t.Errorf("a secret is in:\n%s%s", r.stdout, r.stderr)
		}
	}
}

func TestALockedDownCluster(t *testing.T) {
	l := startLocked(t)
	t.Run("the documented ACLs are enough", l.enough)
	t.Run("each of them is needed, and named when it is missing", l.needed)
	t.Run("a wrong password is named and not shown", func(t *testing.T) {
		config := l.config(worldOn(t, l.Servers, 1), "wrong"+secretEnd, pointInput)
		run := call(t, "run", "--config", config)
		contains(t, run.stderr, "check the username and password")
		showsNoSecret(t, run, checks(t, config, 1, "check the username and password"))
	})
}

func (l locked) enough(t *testing.T) {
	w := l.world(t)
	admin := []string{"--bootstrap-server", l.Brokers[0]}
	for _, grant := range documentedGrants(t, w.name) {
		testservers.KafkaTool(t, "org.apache.kafka.tools.AclCommand", slices.Concat(admin, []string{"--add", "--allow-principal", "User:shiftwatch"}, grant)...)
	}
	w.waitForACLs(len(documentedACLs(t, w.name)))

	t.Setenv("KAFKA_PASSWORD", kafkaPassword)
	written := succeed(t, "init", "--brokers", l.secure, "--ca-file", l.authority, "--sasl", "scram-sha-512", "--username", "shiftwatch",
		"--redis", l.RedisURL, "--group", "g"+w.name, "--topic", w.name)
	contains(t, written.stderr, "set REDIS_PASSWORD")
	t.Setenv("REDIS_PASSWORD", redisPassword)
	showsNoSecret(t, written, checks(t, writeFile(t, "written.yaml", written.stdout), 0, "Kafka allows all that it needs"))

	config := l.config(w, kafkaPassword, pointInput+", repartition: true")
	showsNoSecret(t, succeed(t, "init", "--config", config, "--topic", w.name))
	want := w.replay(config)
	service := w.run(config)
	sameLines(t, "the decisions", w.decisions().waitFor(len(want)), want)
	w.deadLetters().waitFor(1)
	showsNoSecret(t, checks(t, config, 0, "Kafka allows all that it needs", "fits these settings"), succeed(t, "state", "show", "--config", config))
	service.stop()
	showsNoSecret(t, service.wait())
	if strings.Contains(service.stderr.String(), "denied") {
		t.Error("the service was denied something")
	}

	w.produce(fleet(4, 30, 33)...)
	table := testservers.KafkaTool(t, "org.apache.kafka.tools.consumer.group.ConsumerGroupCommand", append(admin, "--describe", "--group", "g"+w.name)...)
	if !regexp.MustCompile(` ` + w.name + ` +0 +121 +133 +12 `).MatchString(table) {
		t.Errorf("Kafka's own tool does not show a lag of 12:\n%s", table)
	}
	showsNoSecret(t, succeed(t, "state", "reset", "--config", config))
}

func (l locked) needed(t *testing.T) {
	for i, missing := range documentedACLs(t, "NAME") {
		t.Run(fmt.Sprint(missing.Operation, " on ", missing.ResourceType, " ", missing.ResourceName), func(t *testing.T) {
			w := l.world(t)
			request := kmsg.NewPtrCreateACLsRequest()
			request.Creations = slices.Delete(documentedACLs(t, w.name), i, i+1)
			response, err := request.RequestWith(t.Context(), w.client)
			must(t, err)
			must(t, kerr.ErrorForCode(response.Results[0].ErrorCode))
			w.waitForACLs(len(request.Creations))

			// Where no right on a resource is left, the first to be missed is the Describe that each implies.
			resource := strings.ReplaceAll(missing.ResourceType.String(), "_", " ") + ` \\?"` + regexp.QuoteMeta(strings.Replace(missing.ResourceName, "NAME", w.name, 1))
			named := func(operations string) *regexp.Regexp {
				return regexp.MustCompile(`(?i)needs the (` + operations + `) operation on ` + resource)
			}
			config := l.config(w, kafkaPassword, pointInput)
			checked := checks(t, config, 1, "It would not work.")
			if !named(missing.Operation.String()).MatchString(checked.stdout) {
				t.Errorf("check does not name it:\n%s", checked.stdout)
			}
			service := w.run(config)
			waitFor(t, "the service to be denied something", func() bool { return strings.Contains(service.stderr.String(), "denied") })
			service.kill()
			if !named(missing.Operation.String() + "|Describe").MatchString(service.stderr.String()) {
				t.Error("the service does not name it")
			}
			showsNoSecret(t, checked, service.wait())
		})
	}
}

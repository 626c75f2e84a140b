package check

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"syscall"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// probeTimeout is how long a server other than Kafka, whose client has its own limits, may take.
const probeTimeout = 15 * time.Second

// kafka logs in with the service's own client, whose errors name the setting to mend.
func (k *checker) kafka(ctx context.Context, m task.Monitor) {
	o := k.config.Kafka
	_, err := k.servers.Kafka.Topic(ctx, m.Topic)
	if err != nil && !errors.Is(err, kafka.ErrNoTopic) && !errors.Is(err, kafka.ErrMissingACL) {
		k.fail("Kafka: %v", errors.Unwrap(err))
		k.untried("The monitors' topics, permissions and records, which need Kafka.")
		return
	}
	k.rights, err = newRights(o.Options, k.servers.Kafka.Mechanism())
	if err != nil {
		k.fail("Kafka: %v", err)
		return
	}
	how := "without TLS"
	if o.TLS != nil {
		how = "over TLS"
	}
	if o.SASL.Mechanism != "" {
		how += ", with SASL " + o.SASL.Mechanism
	}
	k.ok("Kafka answers at %s, %s.", strings.Join(o.Brokers, ", "), how)
	k.coordinators(ctx, m)
}

func (k *checker) redis(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	store := k.servers.Store
	if err := store.Ping(ctx); err != nil {
		k.fail("%v. Start Redis there, or set redis.url.", err)
		return
	}
	if err := tryCheckpoint(ctx, store); err != nil {
		k.fail("Redis answers, but cannot keep a checkpoint: %v", err)
		return
	}
	k.redisUp = true
	k.ok("Redis answers, and a trial checkpoint was saved, read back and deleted.")
	switch policy, err := store.EvictionPolicy(ctx); {
	case err != nil || policy == "":
		k.note("Redis does not tell its maxmemory-policy. It should be noeviction.")
	case strings.HasPrefix(policy, "allkeys"):
		k.warn("Redis's maxmemory-policy is %s, which can delete checkpoints, and each loss costs a rebuild from the topics. Set it to noeviction.", policy)
	default:
		k.ok("Redis's maxmemory-policy is %s, which keeps checkpoints.", policy)
	}
}

// tryCheckpoint claims, saves, loads and deletes a checkpoint. No monitor's name has a space.
func tryCheckpoint(ctx context.Context, store *state.Store) (err error) {
	key := state.Key{Monitor: "check " + rand.Text(), Role: "trial"}
	if err := store.Delete(ctx, key); err != nil { // write nothing that could not be taken back
		return err
	}
	defer func() {
		err = cmp.Or(err, store.Delete(context.WithoutCancel(ctx), key))
	}()
	token, err := store.Claim(ctx, key)
	if err != nil {
		return err
	}
	err = store.Save(ctx, key, token, state.Checkpoint{}, func(w io.Writer) error {
		_, err := io.WriteString(w, "trial")
		return err
	})
	if err != nil {
		return err
	}
	return store.Load(ctx, key, func(_ state.Checkpoint, body io.Reader) error {
		_, err := io.Copy(io.Discard, body)
		return err
	})
}

func (k *checker) registry(ctx context.Context) {
	if k.servers.Registry == nil {
		return
	}
	if err := k.servers.Registry.Ping(ctx); err != nil {
		k.registryDown = true
		k.fail("%v", err)
		return
	}
	k.ok("The schema registry answers at %s.", k.config.Registry.URL)
}

func (k *checker) alertmanagers(ctx context.Context) {
	a := k.config.Alertmanager
	client := &http.Client{
		Timeout:       probeTimeout,
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: a.TLS, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	for _, address := range a.URLs {
		base := strings.TrimSuffix(strings.TrimRight(address, "/"), "/api/v2/alerts")
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, base+"/api/v2/status", nil)
		if err != nil {
			k.fail("Alertmanager: %v", err)
			continue
		}
		if a.Token != "" {
			request.Header.Set("Authorization", "Bearer "+a.Token)
		} else if a.Username != "" {
			request.SetBasicAuth(a.Username, a.Password)
		}
		response, err := client.Do(request)
		if err != nil {
			k.fail("Alertmanager: %v", err)
			continue
		}
		response.Body.Close()
		if response.StatusCode != http.StatusOK {
			k.fail("Alertmanager at %s answers HTTP %d; check its address and credentials.", address, response.StatusCode)
			continue
		}
		k.ok("Alertmanager answers at %s. No alert was sent.", address)
	}
}

func (k *checker) listener() {
	address := k.config.HTTP.Listen
	if address == "" {
		return
	}
	switch l, err := net.Listen("tcp", address); {
	case errors.Is(err, syscall.EADDRINUSE):
		k.warn("%s is in use, perhaps by a running instance. Another on this machine needs its own http.listen.", address)
	case err != nil:
		k.fail("The web page cannot be served: %v. Change http.listen.", err)
	default:
		l.Close()
		k.ok("%s is free for the web page.", address)
	}
}

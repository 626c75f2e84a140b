package kafka

import (
	"context"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Over a quota, a broker answers with a throttle time, and then reads nothing from that connection
// for as long (KIP-219). The quota is the whole client's, so all requests of that kind wait.

// ErrThrottled means that a broker has answered fetches with nothing but a throttle time.
var ErrThrottled = fmt.Errorf("the broker holds back records under the quota %s", fetchQuota)

// errEmptyFetch is one such answer.
var errEmptyFetch = fmt.Errorf("%w: %w", ErrThrottled, &refusal{code: kafkago.ThrottlingQuotaExceeded})

// quota is a kind of quota, as Kafka's tools name it. An answer does not say which was exceeded.
type quota string

const (
	produceQuota  quota = "producer_byte_rate (or request_percentage)"
	fetchQuota    quota = "consumer_byte_rate (or request_percentage)"
	mutationQuota quota = "controller_mutation_rate (or request_percentage)"
	requestQuota  quota = "request_percentage"
)

// warnOfQuotaEvery keeps a quota that always bites to a line now and then.
const warnOfQuotaEvery = 5 * time.Minute

// throttle is what an answer said of a quota.
type throttle struct {
	quota quota
	delay time.Duration
}

// noteThrottle takes the throttle time of the answer to a request.
func (cn *conn) noteThrottle(key int16, millis int32) {
	delay := time.Duration(millis) * time.Millisecond
	if delay <= cn.throttle.delay {
		return
	}
	cn.throttle = throttle{requestQuota, delay}
	switch kmsg.Key(key) {
	case kmsg.Produce:
		cn.throttle.quota = produceQuota
	case kmsg.Fetch:
		cn.throttle.quota = fetchQuota
	case kmsg.CreateTopics:
		cn.throttle.quota = mutationQuota
	}
}

// throttleMillis returns the throttle time in one of kafka-go's answers, which have no method for it.
func throttleMillis(res protocol.Message) int32 {
	field := reflect.ValueOf(res).Elem().FieldByNameFunc(func(name string) bool { return strings.HasPrefix(name, "ThrottleTime") })
	if !field.CanInt() {
		return 0
	}
	return int32(field.Int())
}

// throttles is the delays that the brokers have asked of a client. The zero value has none.
type throttles struct {
	mu     sync.Mutex
	until  map[brokerQuota]time.Time
	warned map[quota]quotaWarning
}

type brokerQuota struct {
	addr  string
	quota quota
}

type quotaWarning struct {
	at    time.Time
	delay time.Duration
}

// add records a broker's throttle, and reports whether it is worth a warning.
func (ts *throttles) add(addr string, t throttle, now time.Time) (news bool) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if ts.until == nil {
		ts.until = map[brokerQuota]time.Time{}
		ts.warned = map[quota]quotaWarning{}
	}
	if key, until := (brokerQuota{addr, t.quota}), now.Add(t.delay); until.After(ts.until[key]) {
		ts.until[key] = until
	}
	// A warning of a few milliseconds does not explain a wait of minutes.
	last := ts.warned[t.quota]
	news = now.Sub(last.at) >= warnOfQuotaEvery || t.delay > 2*last.delay+30*time.Second
	if news {
		ts.warned[t.quota] = quotaWarning{now, t.delay}
	}
	return news
}

func (ts *throttles) end(addr string, q quota) time.Time {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	return ts.until[brokerQuota{addr, q}]
}

// takeThrottle passes on what the connection has been told since it was last idle.
func (c *Client) takeThrottle(addr string, cn *conn) {
	t, now := cn.throttle, time.Now()
	if t.delay == 0 {
		return
	}
	cn.throttle = throttle{}
	cn.mutedUntil = now.Add(t.delay)
	if c.throttles.add(addr, t, now) {
		c.warn(fmt.Sprintf("broker %s throttles this client for %v; nothing is lost, but work waits. Raise the quota %s of this user or of client id %q",
			addr, t.delay, t.quota, c.id))
	}
}

// patientUntilKey marks a context whose requests wait only for throttles that end before a time.
type patientUntilKey struct{}

// withinTransaction returns the context for the requests of a transaction that began at the time.
//
// One that waited out every throttle could outlast its time-out at each attempt, and would hold up
// all readers meanwhile. So it waits for 15 seconds at most, a quarter of that time-out. It then goes
// on over another connection, and the next one waits for the rest.
func withinTransaction(ctx context.Context, began time.Time) context.Context {
	return context.WithValue(ctx, patientUntilKey{}, began.Add(transactionTimeout/4))
}

// awaitQuota waits until the broker's throttle is over, or else returns how much of it is left. It
// does not look again afterwards, or other requests could keep it waiting for ever.
func (c *Client) awaitQuota(ctx context.Context, addr string, q quota) (left time.Duration, err error) {
	end := c.throttles.end(addr, q)
	left = time.Until(end)
	if left <= 0 {
		return 0, nil
	}
	if limit, limited := ctx.Value(patientUntilKey{}).(time.Time); limited && end.After(limit) {
		return left, nil
	}
	if !sleep(ctx, left) {
		return 0, fmt.Errorf("waiting for the quota %s of broker %s: %w", q, addr, ctx.Err())
	}
	return 0, nil
}

// awaitLeaders waits until the leaders of the partitions take writes again.
func (c *Client) awaitLeaders(ctx context.Context, deliveries []*delivery) error {
	seen := map[string]bool{}
	for _, d := range deliveries {
		l := c.remembered(d.topic)
		if l == nil || d.partition >= len(l.leaders) || seen[l.leaders[d.partition]] {
			continue
		}
		seen[l.leaders[d.partition]] = true
		if _, err := c.awaitQuota(ctx, l.leaders[d.partition], produceQuota); err != nil {
			return err
		}
	}
	return nil
}

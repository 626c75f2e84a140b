// Package kafka is the service's whole contact with Apache Kafka: a read_committed reader that
// walks record batches in place, a transactional producer, a sticky consumer group, and the few
// administrative calls that those need.
//
// It is built on kafka-go's protocol messages, SASL mechanisms and ConsumerGroup, but not on its
// Reader, which hands over aborted records and transaction markers, nor on its Transport, which
// cannot interrupt a request, learns of a new leader only on a timer, and looks up the coordinator
// again before each step of a transaction. Where kafka-go's version of a message is too old (topic
// ids, stable offsets), the message comes from kmsg.
//
// Every call has its own deadline and waits out only the brief conditions that a healthy cluster
// shows, such as a moved leader. An outage is returned as an error, for the caller to wait on.
package kafka

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/segmentio/kafka-go/sasl"
)

// Options says how to reach a cluster.
type Options struct {
	Brokers  []string // host:port of one or more brokers; a missing port is 9092
	ClientID string
	TLS      *tls.Config // nil for plain TCP
	SASL     SASL        // the zero value for none

	// Compression is one of Compressions. Empty is auto, which gives way where a broker refuses its codec.
	Compression string
}

// Client is a set of connections to one cluster. It is safe for concurrent use.
type Client struct {
	seeds     []string
	id        string
	tls       *tls.Config
	mechanism *authenticator // nil for none

	compression  *compression
	throttles    throttles
	onWarning    atomic.Pointer[func(text string)]
	warnOfEpochs sync.Once
	timeouts     sync.Map // by transactional id, where it needs more than transactionTimeout

	mu           sync.Mutex
	closed       bool
	answered     bool               // whether any broker has ever described the cluster
	idle         map[string][]*conn // by address, the most recently used last
	brokers      []string           // where to ask about the cluster, in the order to try
	layouts      map[string]*layout
	coordinators map[coordinated]string
}

// NewClient checks the options. It connects only when first used.
func NewClient(o Options) (*Client, error) {
	if len(o.Brokers) == 0 {
		return nil, errors.New("kafka: no brokers are given; name at least one as host:port")
	}
	seeds := make([]string, len(o.Brokers))
	for i, addr := range o.Brokers {
		if _, _, err := net.SplitHostPort(addr); err != nil {
			addr += ":9092"
		}
		if host, port, err := net.SplitHostPort(addr); err != nil || host == "" || !isPort(port) {
			// The address is not quoted: one written as a URL may hold a password.
			return nil, fmt.Errorf("kafka: broker %d of the list is not of the form host:port", i+1)
		}
		seeds[i] = addr
	}
	mechanism, err := o.SASL.authenticator(seeds)
	if err != nil {
		return nil, fmt.Errorf("kafka: %w", err)
	}
	compression, err := newCompression(o.Compression)
	if err != nil {
		return nil, fmt.Errorf("kafka: %w", err)
	}
	return &Client{
		compression:  compression,
		seeds:        seeds,
		id:           cmp.Or(o.ClientID, "shiftwatch"),
		tls:          o.TLS,
		mechanism:    mechanism,
		idle:         map[string][]*conn{},
		brokers:      slices.Clone(seeds),
		layouts:      map[string]*layout{},
		coordinators: map[coordinated]string{},
	}, nil
}

// Mechanism returns how the client logs in, or nil, for a caller that must be the same principal.
func (c *Client) Mechanism() sasl.Mechanism {
	if c.mechanism == nil {
		return nil
	}
	return c.mechanism
}

// OnWarning says where to tell of what the client puts up with, such as a quota. Any goroutine may call f.
func (c *Client) OnWarning(f func(text string)) { c.onWarning.Store(&f) }

func (c *Client) warn(text string) {
	if f := c.onWarning.Load(); f != nil {
		(*f)(text)
	}
}

func isPort(s string) bool {
	_, err := strconv.ParseUint(s, 10, 16)
	return err == nil
}

// Close drops the connections. Close the client's readers and groups first.
func (c *Client) Close() {
	c.mu.Lock()
	idle := c.idle
	c.closed, c.idle = true, nil
	c.mu.Unlock()
	for _, conns := range idle {
		closeAll(conns)
	}
}

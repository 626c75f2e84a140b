package kafka

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	dialTimeout    = 10 * time.Second // covers TCP, TLS and SASL
	requestTimeout = 15 * time.Second
	// idleTimeout is under the four minutes after which some load balancers drop a connection
	// without a word.
	idleTimeout = 2 * time.Minute
	// maxResponse is above the 100 MiB that a broker accepts in one request by default.
	maxResponse = 128 << 20
)

var errNotKafka = errors.New("the answer is not in Kafka's protocol")

// conn is an authenticated connection that carries one request at a time.
type conn struct {
	*protocol.Conn
	format   *kmsg.RequestFormatter
	versions map[int16]int16 // the highest that the broker speaks, by API key
	request  []byte
	sent     int32 // correlation id of the last request made with exchange
	idleFrom time.Time

	throttle   throttle  // the longest since it was last idle
	mutedUntil time.Time // the broker reads nothing from it before then
}

// dial connects, learns the broker's versions and authenticates.
func (c *Client) dial(parent context.Context, addr string) (*conn, error) {
	ctx, cancel := context.WithTimeout(parent, dialTimeout)
	defer cancel()
	dial := new(net.Dialer).DialContext
	if c.tls != nil {
		dial = (&tls.Dialer{Config: c.tls}).DialContext
	}
	socket, err := dial(ctx, "tcp", addr)
	if err == nil {
		cn := &conn{Conn: protocol.NewConn(socket, c.id), format: kmsg.NewRequestFormatter(kmsg.FormatterClientID(c.id))}
		stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
		err = cn.negotiate()
		if err == nil && c.mechanism != nil {
			err = cn.authenticate(ctx, c.mechanism)
		}
		if !stop() {
			err = os.ErrDeadlineExceeded
		}
		if err == nil {
			return cn, nil
		}
		_ = socket.Close()
	}
	if parent.Err() != nil {
		return nil, parent.Err()
	}
	return nil, fmt.Errorf("connecting to broker %s: %w", addr, c.explainDial(err))
}

// explainDial names the setting behind the ways in which a first contact commonly fails.
func (c *Client) explainDial(err error) error {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	op, _ := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, ErrDenied):
		return err
	case untrusted:
		return fmt.Errorf("%w; give the CA that signed the broker's certificate, and use a host name that the certificate has", err)
	case op != nil && op.Op == "remote error" && strings.Contains(op.Error(), "certificate"):
		return fmt.Errorf("%w: the broker wants a client certificate that it trusts (%w)", ErrDenied, err)
	case c.tls != nil && (notTLS || isClosedByPeer(err)):
		return fmt.Errorf("%w; check that this listener uses TLS, and whether it wants a client certificate", err)
	case errors.Is(err, errNotKafka) || isClosedByPeer(err):
		return fmt.Errorf("%w; check that this is a Kafka listener, and whether it needs TLS", err)
	}
	return err
}

func (cn *conn) negotiate() error {
	res, err := ask[*kmsg.ApiVersionsResponse](cn, kmsg.NewPtrApiVersionsRequest(), 0)
	if err != nil {
		return err
	}
	cn.versions = make(map[int16]int16, len(res.ApiKeys))
	shared := make(map[protocol.ApiKey]int16, len(res.ApiKeys))
	for _, k := range res.ApiKeys {
		cn.versions[k.ApiKey] = k.MaxVersion
		shared[protocol.ApiKey(k.ApiKey)] = protocol.ApiKey(k.ApiKey).SelectVersion(k.MinVersion, k.MaxVersion)
	}
	cn.SetVersions(shared)
	return refused(res.ErrorCode, "")
}

// send makes a request with one of kafka-go's messages.
func send[R protocol.Message](cn *conn, req protocol.Message) (res R, err error) {
	m, err := cn.RoundTrip(req)
	if err != nil {
		return res, err
	}
	cn.noteThrottle(int16(req.ApiKey()), throttleMillis(m))
	return m.(R), nil
}

// ask makes a request with one of kmsg's messages, whose response has no byte slices.
func ask[R kmsg.Response](cn *conn, req kmsg.Request, version int16) (res R, err error) {
	m, frame, err := cn.exchange(req, version)
	if err != nil {
		return res, err
	}
	frame.release()
	return m.(R), nil
}

// exchange makes a request at the given version, or the broker's highest if that is lower. The
// byte slices of the response point into the returned buffer.
func (cn *conn) exchange(req kmsg.Request, version int16) (kmsg.Response, *buffer, error) {
	req.SetVersion(min(version, cn.versions[req.Key()]))
	cn.sent++
	cn.request = cn.format.AppendRequest(cn.request[:0], req, cn.sent)
	if _, err := cn.Write(cn.request); err != nil {
		return nil, nil, err
	}
	// Nothing is borrowed until the answer starts, so a long poll holds no memory.
	head, err := cn.Peek(4)
	if err != nil {
		return nil, nil, err
	}
	size := binary.BigEndian.Uint32(head)
	if size < 5 || size > maxResponse {
		return nil, nil, errNotKafka
	}
	_, _ = cn.Discard(4) // cannot fail after Peek
	frame := borrow(int(size))
	res := req.ResponseKind()
	_, err = io.ReadFull(cn, frame.bytes)
	if err == nil {
		err = decodeResponse(res, frame.bytes, cn.sent)
	}
	if err != nil {
		frame.release()
		return nil, nil, err
	}
	if t, throttles := res.(kmsg.ThrottleResponse); throttles {
		millis, _ := t.Throttle()
		cn.noteThrottle(req.Key(), millis)
	}
	return res, frame, nil
}

func decodeResponse(res kmsg.Response, frame []byte, correlationID int32) error {
	if int32(binary.BigEndian.Uint32(frame)) != correlationID {
		return errNotKafka
	}
	body := frame[4:]
	if res.IsFlexible() {
		// The header ends with its number of tagged fields, and the protocol defines none.
		if body[0] != 0 {
			return errNotKafka
		}
		body = body[1:]
	}
	if err := res.ReadFrom(body); err != nil {
		return fmt.Errorf("%w: %w", errNotKafka, err)
	}
	return nil
}

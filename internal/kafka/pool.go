package kafka

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"syscall"
	"time"
)

// with runs f on a connection to addr that no one else is using, so a long poll blocks nothing.
// f may run twice, so its request must be safe to repeat.
func (c *Client) with(ctx context.Context, addr string, timeout time.Duration, f func(*conn) error) error {
	throttled, err := c.awaitQuota(ctx, addr, requestQuota)
	if err != nil {
		return err
	}
	timeout += throttled
	if cn := c.takeIdle(addr); cn != nil {
		err := c.use(ctx, addr, cn, timeout, f)
		if !isClosedByPeer(err) {
			return err
		}
		// Brokers close connections when they restart and when a SASL session expires. Only a
		// new connection tells that from an outage.
	}
	cn, err := c.dial(ctx, addr)
	if err != nil {
		return err
	}
	return c.use(ctx, addr, cn, timeout, f)
}

func (c *Client) use(ctx context.Context, addr string, cn *conn, timeout time.Duration, f func(*conn) error) error {
	_ = cn.SetDeadline(time.Now().Add(timeout)) // a dead socket fails f too
	stop := context.AfterFunc(ctx, func() { _ = cn.Close() })
	err := f(cn)
	c.takeThrottle(addr, cn)
	if !stop() {
		if err != nil {
			return ctx.Err()
		}
		return nil
	}
	if err != nil && codeOf(err) == 0 {
		_ = cn.Close()
		return fmt.Errorf("broker %s: %w", addr, err)
	}
	c.putIdle(addr, cn)
	return err
}

func isClosedByPeer(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

func (c *Client) takeIdle(addr string) (cn *conn) {
	c.mu.Lock()
	conns := c.idle[addr]
	var expired []*conn
	for len(conns) > 0 && time.Since(conns[0].idleFrom) > idleTimeout {
		expired, conns = append(expired, conns[0]), conns[1:]
	}
	for i, candidate := range slices.Backward(conns) {
		if time.Now().After(candidate.mutedUntil) {
			cn = candidate
			conns = slices.Delete(conns, i, i+1)
			break
		}
	}
	if len(conns) > 0 {
		c.idle[addr] = conns
	} else {
		delete(c.idle, addr)
	}
	c.mu.Unlock()
	closeAll(expired)
	return cn
}

func (c *Client) putIdle(addr string, cn *conn) {
	cn.idleFrom = time.Now()
	c.mu.Lock()
	closed := c.closed
	if !closed {
		c.idle[addr] = append(c.idle[addr], cn)
	}
	c.mu.Unlock()
	if closed {
		_ = cn.Close()
	}
}

func closeAll(conns []*conn) {
	for _, cn := range conns {
		_ = cn.Close()
	}
}

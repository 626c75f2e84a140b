package kafka

import (
	"context"
	"net"
)

// theCoordinator stands in kafka-go's list of brokers for wherever the coordinator now is. The seed
// brokers would not do, as they may all have been replaced since the process started.
const theCoordinator = "coordinator.invalid:9092"

// dialError marks our own words within kafka-go's, which name theCoordinator as if it were a host.
type dialError struct{ error }

// groupDialer gives kafka-go's ConsumerGroup connections that are already authenticated, and that
// close when ctx ends, which is the only way to interrupt it.
func (c *Client) groupDialer(ctx context.Context, groupID string) func(context.Context, string, string) (net.Conn, error) {
	return func(_ context.Context, _, addr string) (_ net.Conn, err error) {
		if addr == theCoordinator {
			addr, err = c.findCoordinator(ctx, group(groupID))
			if err != nil {
				return nil, dialError{err}
			}
		}
		cn, err := c.dial(ctx, addr)
		if err != nil {
			return nil, dialError{err}
		}
		return &boundConn{cn, context.AfterFunc(ctx, func() { _ = cn.Close() })}, nil
	}
}

// boundConn is a connection that a context closes, unless it is closed first.
type boundConn struct {
	net.Conn
	unbind func() bool
}

func (c *boundConn) Close() error {
	c.unbind()
	return c.Conn.Close()
}

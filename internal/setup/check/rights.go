package check

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	kafkasasl "github.com/segmentio/kafka-go/sasl"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"
	"github.com/twmb/franz-go/pkg/sasl"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// rights asks Kafka what this client may do, with requests that the service never sends and that
// change nothing.
type rights struct{ client *kgo.Client }

func newRights(o kafka.Options, mechanism kafkasasl.Mechanism) (*rights, error) {
	versions := kversion.Stable()
	// From version 6 on, the answer about a group that does not exist yet leaves out the operations.
	versions.SetMaxKeyVersion(kmsg.DescribeGroups.Int16(), 5)
	options := []kgo.Opt{
		kgo.SeedBrokers(o.Brokers...), kgo.ClientID(o.ClientID), kgo.MaxVersions(versions),
		kgo.DisableClientMetrics(), kgo.RetryTimeout(20 * time.Second),
	}
	if o.TLS != nil {
		options = append(options, kgo.DialTLSConfig(o.TLS))
	}
	if mechanism != nil {
		options = append(options, kgo.SASL(login{mechanism}))
	}
	client, err := kgo.NewClient(options...)
	return &rights{client}, err
}

func (r *rights) close() { r.client.Close() }

// login is the service's own SASL mechanism, so that the rights found are those of its principal.
type login struct{ kafkasasl.Mechanism }

func (l login) Authenticate(ctx context.Context, _ string) (sasl.Session, []byte, error) {
	machine, first, err := l.Start(ctx)
	return session(func(challenge []byte) (bool, []byte, error) { return machine.Next(ctx, challenge) }), first, err
}

type session func(challenge []byte) (done bool, response []byte, err error)

func (s session) Challenge(challenge []byte) (bool, []byte, error) { return s(challenge) }

// operations has a bit for each operation that is allowed.
type operations int32

func (o operations) allow(op kmsg.ACLOperation) bool { return o&(1<<op) != 0 }

var errUntold = errors.New("this cluster does not report authorized operations")

// told checks an answer that took Describe to get, and so must include it.
func told(bits int32) (operations, error) {
	if !operations(bits).allow(kmsg.ACLOperationDescribe) {
		return 0, errUntold
	}
	return operations(bits), nil
}

// onTopic returns what may be done to a topic, whether or not it exists. One that may not even be
// described allows nothing.
func (r *rights) onTopic(ctx context.Context, name string) (operations, error) {
	request := kmsg.NewPtrMetadataRequest()
	request.Topics, request.IncludeTopicAuthorizedOperations = []kmsg.MetadataRequestTopic{{Topic: &name}}, true
	response, err := request.RequestWith(ctx, r.client)
	if err != nil || len(response.Topics) != 1 {
		return 0, cmp.Or(err, errUntold)
	}
	t := response.Topics[0]
	if t.ErrorCode == kerr.TopicAuthorizationFailed.Code {
		return 0, nil
	}
	return told(t.AuthorizedOperations)
}

func (r *rights) onGroup(ctx context.Context, name string) (operations, error) {
	request := kmsg.NewPtrDescribeGroupsRequest()
	request.Groups, request.IncludeAuthorizedOperations = []string{name}, true
	response, err := request.RequestWith(ctx, r.client)
	if err == nil && len(response.Groups) == 1 {
		err = kerr.ErrorForCode(response.Groups[0].ErrorCode)
		if err == nil {
			return told(response.Groups[0].AuthorizedOperations)
		}
	}
	if errors.Is(err, kerr.GroupAuthorizationFailed) {
		return 0, nil
	}
	return 0, cmp.Or(err, errUntold)
}

// onTransactionalID finds out about Write, for which Kafka has no question. To take the id would fence
// a running instance. So it asks to abort a transaction of a producer id that no cluster has reached:
// the broker checks the right first, then finds that the id is not the holder's, and does nothing.
func (r *rights) onTransactionalID(ctx context.Context, id string) (operations, error) {
	request := kmsg.NewPtrEndTxnRequest()
	request.TransactionalID, request.ProducerID = id, math.MaxInt64
	response, err := request.RequestWith(ctx, r.client)
	if err == nil {
		err = kerr.ErrorForCode(response.ErrorCode)
	}
	switch {
	case errors.Is(err, kerr.TransactionalIDAuthorizationFailed):
		return 0, nil
	case errors.Is(err, kerr.InvalidProducerIDMapping):
		return 1 << kmsg.ACLOperationWrite, nil
	}
	return 0, cmp.Or(err, errUntold)
}

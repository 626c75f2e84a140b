package kafka

import (
	"errors"
	"fmt"
	"strings"

	kafkago "github.com/segmentio/kafka-go"
)

// The failures that a caller can act on, for errors.Is.
var (
	// ErrNoTopic means that the topic or partition does not exist, or is no longer the one that
	// was being read.
	ErrNoTopic = errors.New("no such topic or partition")
	// ErrOutOfRange means that the offset is before the log's start or past its end.
	ErrOutOfRange = errors.New("the offset is outside the log")
	// ErrFenced means that a newer producer took the transactional id. The broker says the same
	// after it has aborted a transaction for taking too long.
	ErrFenced = errors.New("fenced by a newer producer")
	// ErrDenied means that authentication failed or that an ACL is missing.
	ErrDenied = errors.New("access denied")
	// ErrNotAllowed means that the cluster's policy will not have a topic, even with only what it needs.
	ErrNotAllowed = errors.New("the cluster does not allow it")
	// ErrNoTransactions means that the cluster does not offer them at all.
	ErrNoTransactions = errors.New("this cluster has no transactions")
	// ErrCorrupt means that a batch does not match its checksum or its length.
	ErrCorrupt = errors.New("corrupt record batch")
)

// ErrMissingACL is the ErrDenied of a principal that did authenticate.
var ErrMissingACL = fmt.Errorf("%w", ErrDenied)

// refusal is an error code in a well-formed answer, so the connection is still good.
type refusal struct {
	code   kafkago.Error
	detail string // the broker's own words, if it gave any
}

// refused returns the error that a response's code stands for, nil for none.
func refused(code int16, detail string) error {
	if code == 0 {
		return nil
	}
	return &refusal{kafkago.Error(code), detail}
}

func (r *refusal) Error() string {
	title := r.code.Title()
	if r.code == kafkago.GroupCoordinatorNotAvailable { // the code is also that of a transaction's
		title = "Coordinator Not Available"
	}
	s := fmt.Sprintf("the broker answered %s (error %d)", title, r.code)
	if r.detail != "" {
		s += ": " + strings.TrimSuffix(r.detail, ".") // advice may follow
	}
	return s
}

func (r *refusal) Unwrap() error { return r.code }

// codeOf returns the Kafka error code in err, or zero.
func codeOf(err error) kafkago.Error {
	code, _ := errors.AsType[kafkago.Error](err)
	return code
}

// isBrief reports whether a healthy cluster gives this answer for a moment.
func isBrief(err error) bool {
	switch codeOf(err) {
	case kafkago.ConcurrentTransactions, kafkago.GroupLoadInProgress, kafkago.UnstableOffsetCommit,
		kafkago.OffsetNotAvailable, kafkago.NotController, kafkago.ThrottlingQuotaExceeded:
		return true
	case kafkago.NotEnoughReplicas:
		// Also what a leader says while it cannot check a transaction with the coordinator.
		return true
	}
	return hasMoved(err)
}

// hasMoved reports whether the answer means that the request went to the wrong broker. An unknown
// topic counts: a leader may hear of a new topic after we do, and the metadata has the last word.
func hasMoved(err error) bool {
	switch codeOf(err) {
	case kafkago.GroupCoordinatorNotAvailable, kafkago.NotCoordinatorForGroup,
		kafkago.LeaderNotAvailable, kafkago.NotLeaderForPartition, kafkago.ReplicaNotAvailable,
		kafkago.FencedLeaderEpoch, kafkago.UnknownLeaderEpoch, kafkago.KafkaStorageError,
		kafkago.UnknownTopicOrPartition, kafkago.UnknownTopicID, kafkago.InconsistentTopicID:
		return true
	}
	return false
}

// needs names the ACLs that a request needs, so that a refusal can say which one to grant.
type needs struct {
	topicOp, topic  string
	groupOp, group  string
	transactionalID string
}

// explain turns the broker's code into the package's error for it, if there is one.
func (n needs) explain(err error) error {
	acl := func(op, kind, name string) error {
		return fmt.Errorf("%w: this client's principal needs the %s operation on %s %q", ErrMissingACL, op, kind, name)
	}
	switch codeOf(err) {
	case kafkago.TopicAuthorizationFailed:
		return acl(n.topicOp, "topic", n.topic)
	case kafkago.GroupAuthorizationFailed:
		return acl(n.groupOp, "group", n.group)
	case kafkago.TransactionalIDAuthorizationFailed:
		return acl("Write", "transactional id", n.transactionalID)
	case kafkago.InvalidProducerEpoch, kafkago.ProducerFenced:
		return ErrFenced
	case kafkago.InvalidTransactionState:
		return fmt.Errorf("%w: the transaction is no longer open", ErrFenced)
	case kafkago.InvalidTransactionTimeout:
		return fmt.Errorf("%w; the broker's transaction.max.timeout.ms must be %d or more", err, transactionTimeout.Milliseconds())
	case kafkago.UnknownTopicOrPartition:
		return ErrNoTopic
	case kafkago.OffsetOutOfRange:
		return ErrOutOfRange
	case kafkago.InvalidMessage:
		return fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	return err
}

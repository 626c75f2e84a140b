package state

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// Errors to test for with errors.Is. A failure to reach Redis is none of them.
var (
	ErrNone    = errors.New("there is no checkpoint")
	ErrDamaged = errors.New("the checkpoint is damaged")
	ErrNewer   = errors.New("the checkpoint is from a newer version")
	ErrFenced  = errors.New("the partition has been claimed by another, or Redis has lost the claim")
)

// Key names a checkpoint. Monitor and Role hold no colon and no brace.
type Key struct {
	Monitor   string
	Role      string // worker, aggregator or router
	Partition int
}

// String returns MONITOR:ROLE:PARTITION, the hash tag of the key in Redis.
func (k Key) String() string { return k.Monitor + ":" + k.Role + ":" + strconv.Itoa(k.Partition) }

// Checkpoint describes a saved body.
type Checkpoint struct {
	Offset  int64
	Note    string    // the caller's own; Peek returns it without reading the body
	Written time.Time // if zero, a save sets it to the present
	Size    int64     // of the body; a save sets it
	Chunks  int       // that an Editor's caller cut it into; 0 where Save wrote it
}

// Store keeps checkpoints in Redis. It is safe for concurrent use.
type Store struct {
	client  redis.UniversalClient
	prefix  string
	address string   // for errors
	secrets []string // never in errors

	chunkSize, batchChunks int
}

// Every failure comes back as an error, so go-redis's own lines on standard error only repeat it.
var silence = sync.OnceFunc(logging.Disable)

// Open returns a store. It does not connect: the first call that needs Redis does.
// It turns off go-redis's logger, which is one for the whole process.
func Open(o Options) (*Store, error) {
	c, err := o.client()
	if err != nil {
		return nil, err
	}
	silence()
	return &Store{
		client:      redis.NewUniversalClient(c),
		prefix:      o.Prefix,
		address:     strings.Join(c.Addrs, ","),
		secrets:     []string{c.Password, c.SentinelPassword},
		chunkSize:   wire.ChunkSize,
		batchChunks: batchChunks,
	}, nil
}

// Close closes the connections.
func (s *Store) Close() error { return s.explain(s.client.Close()) }

// Ping reports whether Redis answers, and accepts the credentials. In a cluster it asks every master.
func (s *Store) Ping(ctx context.Context) error {
	return s.eachMaster(ctx, func(node redis.Cmdable) error { return node.Ping(ctx).Err() })
}

// EvictionPolicy returns Redis's maxmemory-policy, or "" if the server does not tell. One that begins
// with "allkeys" can delete a checkpoint. In a cluster it returns the most harmful of any master.
func (s *Store) EvictionPolicy(ctx context.Context) (string, error) {
	var worst string
	harm := func(policy string) int {
		family, _, _ := strings.Cut(policy, "-")
		return slices.Index([]string{"noeviction", "volatile", "allkeys"}, family)
	}
	err := s.eachMaster(ctx, func(node redis.Cmdable) error {
		// Hosted servers often forbid CONFIG, and seldom INFO.
		info := node.InfoMap(ctx, "memory")
		if _, refused := errors.AsType[redis.Error](info.Err()); refused && !redis.IsAuthError(info.Err()) {
			return nil
		}
		if policy := info.Item("Memory", "maxmemory_policy"); harm(policy) > harm(worst) {
			worst = policy
		}
		return info.Err()
	})
	return worst, err
}

// List returns the keys of a monitor that have a checkpoint, whole or not, by role and partition.
func (s *Store) List(ctx context.Context, monitor string) ([]Key, error) {
	before, after := s.prefix+":{"+monitor+":", "}:checkpoint"
	literal := strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`)
	var keys []Key
	err := s.eachMaster(ctx, func(node redis.Cmdable) error {
		names := node.Scan(ctx, 0, literal.Replace(before)+"*"+after, 1000).Iterator()
		for name := range names.Vals(ctx) {
			role, number, _ := strings.Cut(strings.TrimSuffix(strings.TrimPrefix(name, before), after), ":")
			if partition, err := strconv.Atoi(number); err == nil {
				keys = append(keys, Key{monitor, role, partition})
			}
		}
		return names.Err()
	})
	if err != nil {
		return nil, fmt.Errorf("list the checkpoints of %s: %w", monitor, err)
	}
	slices.SortFunc(keys, func(a, b Key) int {
		return cmp.Or(cmp.Compare(a.Role, b.Role), cmp.Compare(a.Partition, b.Partition))
	})
	return slices.Compact(keys), nil // SCAN may return a key twice
}

// Delete removes all that is stored for the key, if anything. That fences its owner.
func (s *Store) Delete(ctx context.Context, key Key) error {
	return failed("delete", key, s.explain(s.client.Unlink(ctx, s.names(key)...).Err()))
}

// names returns a Key's Redis keys: token, draft, checkpoint.
func (s *Store) names(key Key) []string {
	return []string{s.name(key, "token"), s.name(key, "draft"), s.name(key, "checkpoint")}
}

func (s *Store) name(key Key, part string) string {
	return s.prefix + ":{" + key.String() + "}:" + part
}

// eachMaster visits the server, or each master of a cluster, one at a time.
func (s *Store) eachMaster(ctx context.Context, visit func(redis.Cmdable) error) error {
	cluster, ok := s.client.(*redis.ClusterClient)
	if !ok {
		return s.explain(visit(s.client))
	}
	var turn sync.Mutex
	return s.explain(cluster.ForEachMaster(ctx, func(_ context.Context, node *redis.Client) error {
		turn.Lock()
		defer turn.Unlock()
		return visit(node)
	}))
}

// explain turns an error of go-redis into one that names the server and the way out.
func (s *Store) explain(err error) error {
	if err == nil {
		return nil
	}
	// A server that does not know a command quotes its arguments, those of AUTH too.
	for _, secret := range s.secrets {
		if _, reply := errors.AsType[redis.Error](err); reply && secret != "" && strings.Contains(err.Error(), secret) {
			err = errors.New(strings.ReplaceAll(err.Error(), secret, "***"))
		}
	}
	var advice string
	switch {
	case redis.IsAuthError(err):
		advice = "; check the user name and password"
	case strings.Contains(err.Error(), "OOM command not allowed"):
		advice = "; raise maxmemory, as a save needs room beside the last checkpoint"
	case isReply(err, "MOVED"), isReply(err, "CROSSSLOT"):
		advice = "; this is a cluster, so begin the URL with redis+cluster://"
	case isReply(err, "READONLY"):
		advice = "; this is a replica, so name the master, or its Sentinels with redis+sentinel://"
	}
	return fmt.Errorf("redis at %s: %w%s", s.address, err, advice)
}

// isReply reports whether Redis answered with an error of this code.
func isReply(err error, code string) bool {
	reply, ok := errors.AsType[redis.Error](err)
	return ok && strings.HasPrefix(reply.Error(), code+" ")
}

func failed(verb string, key Key, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s %s: %w", verb, key, err)
}

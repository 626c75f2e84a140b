package kafka

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// member is a Group with a record of what it was assigned.
type member struct {
	*Group
	mu          sync.Mutex
	owned       map[string][]int
	generations int
	revocations int
}

func (f *fixture) join(id string, topics ...string) *member {
	m := &member{}
	o := GroupOptions{ID: id, Topics: topics, SessionTimeout: 2 * time.Second, Logger: slog.New(slog.NewTextHandler(f.t.Output(), nil))}
	m.Group = f.Join(f.ctx, o, func(owned map[string][]int) {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.owned = owned
		if owned == nil {
			m.revocations++
		} else {
			m.generations++
		}
	})
	f.t.Cleanup(m.Close)
	return m
}

func (m *member) has(topic string) []int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.owned[topic]
}

func (m *member) counts() (generations, revocations int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.generations, m.revocations
}

// untilShared waits until the members hold the topic's partitions once each, in even shares.
func (f *fixture) untilShared(topic string, partitions int, members ...*member) {
	f.t.Helper()
	f.until(fmt.Sprintf("%d members share %d partitions", len(members), partitions), func() bool {
		var all []int
		for _, m := range members {
			has := m.has(topic)
			if len(has) < partitions/len(members) {
				return false
			}
			all = append(all, has...)
		}
		slices.Sort(all)
		return len(all) == partitions && len(slices.Compact(all)) == partitions
	})
}

func (f *fixture) wantMembers(id string, want int) {
	f.t.Helper()
	if got, err := f.Members(f.ctx, id); got != want || err != nil {
		f.t.Errorf("the group has %d members, %v; want %d", got, err, want)
	}
}

func within(part, whole []int) bool {
	return !slices.ContainsFunc(part, func(p int) bool { return !slices.Contains(whole, p) })
}

func TestGroupKeepsPartitionsWhereTheyWere(t *testing.T) {
	t.Parallel()
	f := shared(t)
	topic, id := f.topic(6), testservers.Name("group")
	f.wantMembers(id, 0)
	a, b := f.join(id, topic), f.join(id, topic)
	f.untilShared(topic, 6, a, b)
	hadA, hadB := a.has(topic), b.has(topic)

	c := f.join(id, topic)
	f.untilShared(topic, 6, a, b, c)
	f.wantMembers(id, 3)
	if !within(a.has(topic), hadA) || !within(b.has(topic), hadB) {
		t.Errorf("a third member turned %v and %v into %v and %v", hadA, hadB, a.has(topic), b.has(topic))
	}
	hadB, hadC := b.has(topic), c.has(topic)

	a.Close()
	f.wantMembers(id, 2)
	f.untilShared(topic, 6, b, c)
	if !within(hadB, b.has(topic)) || !within(hadC, c.has(topic)) {
		t.Errorf("one leaving turned %v and %v into %v and %v", hadB, hadC, b.has(topic), c.has(topic))
	}

	p := b.has(topic)[0]
	f.until("the commit is taken", func() bool { return b.Commit(f.ctx, map[string]map[int]int64{topic: {p: 42}}) == nil })
	f.wantMark(id, Mark{Topic: topic, Partition: p, Offset: 42})
	b.Close()
	c.Close()
	f.wantMembers(id, 0)
}

func TestKafkasOwnToolShowsTheLag(t *testing.T) {
	t.Parallel()
	f := shared(t)
	if !f.real {
		t.Skip("needs a real broker in KAFKA_BROKERS")
	}
	topic, id := f.topic(1), testservers.Name("group")
	must(t, f.Produce(f.ctx, messages(topic, "a", "b", "c", "d", "e")))
	m := f.join(id, topic)
	f.until("the commit is taken", func() bool { return m.Commit(f.ctx, map[string]map[int]int64{topic: {0: 2}}) == nil })
	out := testservers.KafkaTool(t, "org.apache.kafka.tools.consumer.group.ConsumerGroupCommand",
		"--bootstrap-server", f.brokers[0], "--describe", "--group", id)
	// The columns are partition, committed offset, end offset, lag and member.
	if want := topic + " 0 2 5 3 shiftwatch-"; !strings.Contains(strings.Join(strings.Fields(out), " "), want) {
		t.Errorf("the tool's table does not have %q:\n%s", want, out)
	}
}

func TestGroupFollowsItsTopics(t *testing.T) {
	t.Parallel()
	f := shared(t)
	both, only, id := f.topic(2), f.topic(1), testservers.Name("group")
	f.deleteTopic(only)
	a := f.join(id, both)
	f.untilShared(both, 2, a) // so a is the leader, and never looks at the other topic
	b := f.join(id, both, only)
	f.untilShared(both, 2, a, b)

	must(t, f.EnsureTopic(f.ctx, TopicSpec{Name: only, Partitions: 3}))
	f.untilShared(only, 3, b)
	f.admin(&kmsg.CreatePartitionsRequest{TimeoutMillis: 10000, Topics: []kmsg.CreatePartitionsRequestTopic{{Topic: only, Count: 5}}})
	f.untilShared(only, 5, b)

	before, _ := b.counts()
	f.deleteTopic(only)
	must(t, f.EnsureTopic(f.ctx, TopicSpec{Name: only, Partitions: 5}))
	f.until("the new topic brings a generation", func() bool { now, _ := b.counts(); return now > before })
	f.untilShared(only, 5, b)

	f.deleteTopic(only)
	must(t, f.EnsureTopic(f.ctx, TopicSpec{Name: only, Partitions: 2}))
	f.untilShared(only, 2, b)
	f.untilShared(both, 2, a, b)
}

func TestAnExpelledMemberGivesUpItsPartitionsAndRejoins(t *testing.T) {
	t.Parallel()
	f := shared(t)
	topic, id := f.topic(2), testservers.Name("group")
	m := f.join(id, topic)
	f.untilShared(topic, 2, m)
	m.Group.mu.Lock()
	memberID := m.as.member
	m.Group.mu.Unlock()
	f.admin(&kmsg.LeaveGroupRequest{Group: id, MemberID: memberID, Members: []kmsg.LeaveGroupRequestMember{{MemberID: memberID}}})
	f.until("it is back", func() bool { generations, _ := m.counts(); return generations == 2 })
	if _, revocations := m.counts(); revocations != 1 {
		t.Errorf("its partitions were revoked %d times", revocations)
	}
}

func TestOwnershipLapsesOnlyAfterItsGrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls := make(chan map[string][]int, 10)
		held := ownership{assigned: func(owned map[string][]int) { calls <- owned }, grace: time.Minute, logger: slog.New(slog.DiscardHandler)}
		for _, absence := range []time.Duration{59 * time.Second, 59 * time.Second, time.Hour} {
			held.begin(map[string][]int{"t": {int(absence.Minutes())}})
			time.Sleep(time.Hour)
			held.suspend()
			time.Sleep(absence)
		}
		held.revoke()
		held.begin(nil)
		held.suspend()
		held.close()
		time.Sleep(time.Hour)
		close(calls)
		var got []string
		for owned := range calls {
			got = append(got, fmt.Sprint(owned["t"], owned == nil))
		}
		if want := []string{"[0] false", "[0] false", "[60] false", "[] true", "[] false"}; !slices.Equal(got, want) {
			t.Errorf("the calls were %q, want %q", got, want)
		}
	})
}

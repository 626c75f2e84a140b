package kafka

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"sync"

	kafkago "github.com/segmentio/kafka-go"
)

// claim is what a member tells the leader when it joins. Instances of different releases read each
// other's during a rolling deploy, so its fields are never renamed.
type claim struct {
	// Topics is the member's topics as it last saw them. A change here changes the member's
	// metadata, which is what makes the broker start a rebalance when a follower rejoins.
	Topics map[string]claimedTopic `json:"topics"`
	// Owned is its last assignment, made in Generation.
	Owned      map[string][]int `json:"owned,omitempty"`
	Generation int32            `json:"generation"`
}

type claimedTopic struct {
	Partitions int    `json:"partitions"`
	ID         string `json:"id,omitempty"`
}

// sticky is a kafka-go balancer that moves as few partitions as balance allows, since a partition
// that moves has its state loaded again.
type sticky struct {
	mu    sync.Mutex
	claim claim // its maps are replaced, never changed
}

func (*sticky) ProtocolName() string { return "shiftwatch-sticky" }

func (s *sticky) UserData() ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return json.Marshal(s.claim)
}

// saw records the topics, and reports whether they have changed.
func (s *sticky) saw(topics map[string]claimedTopic) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for name, t := range topics {
		// During an upgrade only some brokers give ids, which is no reason to rebalance.
		t.ID = cmp.Or(t.ID, s.claim.Topics[name].ID)
		topics[name] = t
	}
	changed := !maps.Equal(s.claim.Topics, topics)
	s.claim.Topics = topics
	return changed
}

// topics returns the names of those last seen, in order.
func (s *sticky) topics() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Sorted(maps.Keys(s.claim.Topics))
}

func (s *sticky) got(owned map[string][]int, generation int32) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.claim.Owned, s.claim.Generation = owned, generation
}

// AssignGroups takes the partitions from the members' claims. kafka-go's list is empty when any one
// topic is missing, and a count that no member has seen would be one that no member watches.
func (*sticky) AssignGroups(members []kafkago.GroupMember, _ []kafkago.Partition) kafkago.GroupMemberAssignments {
	claims := make(map[string]claim, len(members))
	for _, m := range members {
		var c claim
		if json.Unmarshal(m.UserData, &c) != nil {
			c = claim{}
		}
		maps.DeleteFunc(c.Topics, func(topic string, _ claimedTopic) bool { return !slices.Contains(m.Topics, topic) })
		claims[m.ID] = c
	}
	return assign(claims)
}

// holder is a member while the assignment is being made.
type holder struct {
	id    string
	claim claim
	has   map[string][]int // those that it owned come first
	kept  map[string]int   // how many of has it owned
	total int
}

func (h *holder) take(topic string, partition int) {
	h.has[topic] = append(h.has[topic], partition)
	h.total++
}

// give moves one partition, a newly gained one if there is any.
func (h *holder) give(topic string, to *holder) {
	last := len(h.has[topic]) - 1
	to.take(topic, h.has[topic][last])
	h.has[topic], h.kept[topic] = h.has[topic][:last], min(h.kept[topic], last)
	h.total--
}

// assign gives each partition to one subscriber of its topic. Each topic's shares differ by at most
// one, as topics may differ greatly in traffic; so do the totals, if all have the same topics.
func assign(claims map[string]claim) kafkago.GroupMemberAssignments {
	var holders []*holder
	for id, c := range claims {
		holders = append(holders, &holder{id: id, claim: c, has: map[string][]int{}, kept: map[string]int{}})
	}
	// A member that was frozen may claim what has since gone to another. The later claim wins.
	slices.SortFunc(holders, func(a, b *holder) int {
		return cmp.Or(cmp.Compare(b.claim.Generation, a.claim.Generation), cmp.Compare(a.id, b.id))
	})
	subscribers := map[string][]*holder{}
	for _, h := range holders {
		for topic := range h.claim.Topics {
			subscribers[topic] = append(subscribers[topic], h)
		}
	}
	topics := slices.Sorted(maps.Keys(subscribers))

	free := map[string][]int{}
	for _, topic := range topics {
		free[topic] = honourClaims(topic, subscribers[topic])
	}
	for _, topic := range topics {
		spread(topic, subscribers[topic], free[topic])
	}
	for evenTotals(topics, subscribers, false) || evenTotals(topics, subscribers, true) { //nolint:revive // the calls do the work
	}

	assignments := kafkago.GroupMemberAssignments{}
	for _, h := range holders {
		maps.DeleteFunc(h.has, func(_ string, partitions []int) bool { return len(partitions) == 0 })
		for _, partitions := range h.has {
			slices.Sort(partitions)
		}
		assignments[h.id] = h.has
	}
	return assignments
}

// honourClaims gives the members what they owned, and returns the partitions left over.
func honourClaims(topic string, subscribers []*holder) (free []int) {
	// The highest count is right, or its member will soon see that it is not and join again.
	count := 0
	for _, h := range subscribers {
		count = max(count, h.claim.Topics[topic].Partitions)
	}
	taken := make([]bool, count)
	for _, h := range subscribers {
		for _, p := range h.claim.Owned[topic] {
			if p >= 0 && p < count && !taken[p] {
				taken[p] = true
				h.take(topic, p)
				h.kept[topic]++
			}
		}
	}
	for p := range taken {
		if !taken[p] {
			free = append(free, p)
		}
	}
	return free
}

// spread hands out the free partitions, then evens the topic's shares.
func spread(topic string, subscribers []*holder, free []int) {
	byLoad := func(a, b *holder) int {
		return cmp.Or(cmp.Compare(len(a.has[topic]), len(b.has[topic])), cmp.Compare(a.total, b.total))
	}
	for _, p := range free {
		slices.MinFunc(subscribers, byLoad).take(topic, p)
	}
	for {
		least, most := slices.MinFunc(subscribers, byLoad), slices.MaxFunc(subscribers, byLoad)
		if len(most.has[topic])-len(least.has[topic]) <= 1 {
			return
		}
		most.give(topic, least)
	}
}

// evenTotals makes one move that brings two members' totals closer and leaves the topic's shares
// even, and reports whether there was one. Each move lowers the sum of the squared totals, so they
// come to an end. Unless evict is set, only a partition that is changing hands anyway may move.
func evenTotals(topics []string, subscribers map[string][]*holder, evict bool) bool {
	var from, to *holder
	var in string
	gap := 1
	for _, topic := range topics {
		for _, a := range subscribers[topic] {
			if !evict && len(a.has[topic]) == a.kept[topic] {
				continue
			}
			for _, b := range subscribers[topic] {
				if a.total-b.total > gap && len(a.has[topic]) > len(b.has[topic]) {
					from = a
					to = b
					in = topic
					gap = a.total - b.total
				}
			}
		}
	}
	if from != nil {
		from.give(in, to)
	}
	return from != nil
}

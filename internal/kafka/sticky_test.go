package kafka

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	kafkago "github.com/segmentio/kafka-go"
)

// rebalance assigns, checks what must always hold, and returns how many partitions were taken from
// members that still want them.
func rebalance(t *testing.T, claims map[string]claim, sameTopics bool) (moved int) {
	t.Helper()
	got := assign(claims)
	uneven := func(counts []int) bool { return len(counts) > 0 && slices.Max(counts)-slices.Min(counts) > 1 }
	shares, all, counts, totals := map[string][]int{}, map[string][]int{}, map[string]int{}, []int(nil)
	for id, c := range claims {
		total := 0
		for topic, ct := range c.Topics {
			has := got[id][topic]
			shares[topic], all[topic], counts[topic] = append(shares[topic], len(has)), append(all[topic], has...), ct.Partitions
			total += len(has)
			for _, p := range c.Owned[topic] {
				if !slices.Contains(has, p) {
					moved++
				}
			}
		}
		totals = append(totals, total)
		claims[id] = claim{Topics: c.Topics, Owned: got[id], Generation: c.Generation + 1}
	}
	for topic, partitions := range all {
		slices.Sort(partitions)
		if len(partitions) != counts[topic] || len(slices.Compact(partitions)) != counts[topic] || uneven(shares[topic]) {
			t.Fatalf("topic %s of %d partitions is shared as %v", topic, counts[topic], got)
		}
	}
	if sameTopics && uneven(totals) {
		t.Fatalf("the totals are %v in %v", totals, got)
	}
	return moved
}

func TestAssignIsCompleteEvenAndSticky(t *testing.T) {
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 0))
		topics := map[string]claimedTopic{}
		for i := range 1 + rng.IntN(5) {
			topics[fmt.Sprint("t", i)] = claimedTopic{Partitions: 1 + rng.IntN(1+rng.IntN(16))}
		}
		sameTopics := seed%2 == 0
		claims := map[string]claim{}
		for step := range 12 {
			before, joined := len(claims), fmt.Sprint("m", step)
			if before > 1 && rng.IntN(3) == 0 {
				delete(claims, slices.Sorted(maps.Keys(claims))[rng.IntN(before)])
			} else {
				mine := maps.Clone(topics)
				for _, topic := range slices.Sorted(maps.Keys(mine)) {
					if !sameTopics && rng.IntN(3) == 0 {
						delete(mine, topic)
					}
				}
				claims[joined] = claim{Topics: mine}
			}
			// With one topic, the only moves needed are those to a new member.
			if moved := rebalance(t, claims, sameTopics); len(topics) == 1 && moved > len(claims[joined].Owned["t0"]) {
				t.Fatalf("seed %d, step %d: %d partitions moved to reach %v", seed, step, moved, claims)
			}
			if moved := rebalance(t, claims, sameTopics); moved != 0 {
				t.Fatalf("seed %d, step %d: %d partitions moved though nothing changed", seed, step, moved)
			}
		}
	}
}

func TestTheLaterClaimWinsAndAStrangersIsIgnored(t *testing.T) {
	member := func(id, data string) kafkago.GroupMember {
		return kafkago.GroupMember{ID: id, Topics: []string{"t"}, UserData: []byte(data)}
	}
	got := new(sticky).AssignGroups([]kafkago.GroupMember{
		member("frozen", `{"topics":{"t":{"partitions":2}},"owned":{"t":[0,9,-1]},"generation":3}`),
		member("recent", `{"topics":{"t":{"partitions":2}},"owned":{"t":[0]},"generation":5}`),
		member("stranger", "\x00\x01"),
	}, nil)
	if want := "map[frozen:map[t:[1]] recent:map[t:[0]] stranger:map[]]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

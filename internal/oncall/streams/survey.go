package streams

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

var errUnsaved = errors.New("its worker has yet to save them, or Redis has lost them; try again after checkpoint_every")

// survey is one look at every partition.
type survey struct {
	labels label.Names
	read   []look
	unread error // nil where there are none
}

// survey reads the keys of every partition, and the streams that the ids may mean. It fails where none can be read.
func (c *cache) survey(ctx context.Context, ids []ID) (*survey, error) {
	known, err := c.count(ctx)
	if err != nil {
		return nil, err
	}
	var looks []look
	for more := known + 1; more > 0; {
		looks = append(looks, c.lookAt(ctx, len(looks), more, ids)...)
		more = 0
		if looks[len(looks)-1].found { // the topic has grown
			c.reach(len(looks))
			more = 1
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s := &survey{labels: label.Declared(c.monitor.Labels)}
	var failed []look
	for _, l := range current(looks) {
		if l.err == nil {
			s.read = append(s.read, l)
		} else {
			failed = append(failed, l)
		}
	}
	s.unread = inWords(failed)
	if len(s.read) == 0 && s.unread != nil {
		return nil, s.unread
	}
	return s, nil
}

// current returns the looks at the partitions that today's topic is known to have. Each worker saves, even with no
// records, so a partition below one that has a checkpoint is unread if it has none. A deleted topic's checkpoint counts as
// none, and is never replaced where its successor lacks the partition.
func current(looks []look) (known []look) {
	newest := slices.MaxFunc(looks, func(a, b look) int { return cmp.Compare(a.mark.Epoch, b.mark.Epoch) }).mark.TopicID
	for i, l := range looks {
		if errors.Is(l.err, state.ErrNone) || newest != "" && l.mark.TopicID != "" && l.mark.TopicID != newest {
			looks[i].err = errUnsaved
		} else {
			known = looks[:i+1]
		}
	}
	return known
}

// inWords says which partitions could not be read, and why the first could not.
func inWords(failed []look) error {
	const named = 8
	if len(failed) == 0 {
		return nil
	}
	which := fmt.Sprint("partition ", failed[0].partition)
	if len(failed) > 1 {
		which = fmt.Sprint("partitions ", failed[0].partition)
	}
	for _, l := range failed[1:min(len(failed), named)] {
		which += fmt.Sprint(", ", l.partition)
	}
	if len(failed) > named {
		which += fmt.Sprintf(" and %d more", len(failed)-named)
	}
	return fmt.Errorf("the streams of %s could not be read: %w", which, failed[0].err)
}

func (s *survey) blocks() (blocks []*catalog.Block) {
	for _, l := range s.read {
		blocks = append(blocks, l.blocks...)
	}
	return blocks
}

// choose returns the stream that one of the survey's ids means, or nil. Of several copies it takes that heard last.
//
// Release 52bc500 knew a stream by its name alone. So an alert from its time has no labels, or those that the name
// seems to have, and then means any stream of that name.
func (s *survey) choose(i int, id ID) *saved {
	var exact, other *saved
	for _, l := range s.read {
		for _, found := range l.streams[i] {
			if maps.Equal(found.id.Labels, id.Labels) {
				exact = heardLast(exact, found)
			} else {
				other = heardLast(other, found)
			}
		}
	}
	if exact == nil && isBare(s.labels, id) {
		return other
	}
	return exact
}

func isBare(names label.Names, id ID) bool {
	return len(id.Labels) == 0 || maps.Equal(id.Labels, names.Of(id.Name))
}

func heardLast(a, b *saved) *saved {
	if a == nil || b.Heard.After(a.Heard) {
		return b
	}
	return a
}

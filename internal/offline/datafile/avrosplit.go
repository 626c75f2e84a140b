package datafile

import (
	"context"
	"encoding/json"
	"errors"
	"sync"

	"github.com/linkedin/goavro/v2"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// goavro allocates for whatever count an array states, so that five damaged bytes could ask for 32 GiB.
var limitGoavro = sync.OnceFunc(func() { goavro.MaxBlockCount = 1 << 20 })

// splitter finds where the records of an Avro block end, since nothing marks that.
type splitter struct {
	codec *goavro.Codec
	guard *schema.Decoder // reads each record first: it has limits, and goavro recurses until the stack is gone
	none  processor.Batch
}

func newSplitter(text string) (*splitter, error) {
	limitGoavro()
	guard, err := schema.NewDecoder(schema.Input{Format: "avro", Schema: text}, nil)
	if err != nil {
		return nil, err
	}
	codec, err := layoutCodec(text)
	return &splitter{codec: codec, guard: guard}, err
}

// skip returns what follows the block's first record.
func (s *splitter) skip(ctx context.Context, block []byte) ([]byte, error) {
	s.none.Truncate(0)
	// Any other complaint is about the records that follow, or is goavro's to make too.
	err := s.guard.Decode(ctx, &schema.Record{Value: block}, &s.none)
	if fault, ok := errors.AsType[*schema.Unreadable](err); ok && fault.Reason == "too_large" {
		return nil, recordFault{fault}
	}
	_, rest, err := s.codec.NativeFromBinary(block)
	return rest, err
}

// layoutCodec compiles a schema without its defaults and logical types. They do not move a record's
// end, and goavro refuses or panics on some that other writers produce.
func layoutCodec(text string) (*goavro.Codec, error) {
	var tree any
	if err := json.Unmarshal([]byte(text), &tree); err != nil {
		return nil, err
	}
	var strip func(node any)
	strip = func(node any) {
		switch node := node.(type) {
		case map[string]any:
			delete(node, "default")
			delete(node, "logicalType")
			for _, child := range node {
				strip(child)
			}
		case []any:
			for _, child := range node {
				strip(child)
			}
		}
	}
	strip(tree)
	bare, err := json.Marshal(tree)
	if err != nil {
		return nil, err
	}
	return goavro.NewCodec(string(bare))
}

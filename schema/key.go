package schema

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// useKey sets d.keyName, and fills from the key the slots for key and key.x that the value has not.
func (d *Decoder) useKey(ctx context.Context, r *Record, slots []field.Value) error {
	if len(d.stream) > 0 && !slices.ContainsFunc(d.keyed, func(slot int) bool { return slots[slot].Kind == field.Absent }) {
		return nil
	}
	leaves, err := d.readKey(ctx, r)
	if err != nil {
		return err
	}
	for _, slot := range d.keyed {
		if slots[slot].Kind != field.Absent {
			continue
		}
		inner, ok := strings.CutPrefix(d.paths[slot], "key.")
		if !ok && len(d.keyName) > 0 {
			slots[slot] = field.Value{Kind: field.String, Text: d.keyName}
		}
		for i := range leaves {
			if ok && string(leaves[i].Path) == inner {
				slots[slot] = leaves[i].Value
			}
		}
	}
	return nil
}

// readKey sets d.keyName, and returns the fields of a key that has any. Their values, joined
// by slashes, are its name. Any other key is its own name, in hexadecimal if it is not text.
func (d *Decoder) readKey(ctx context.Context, r *Record) ([]field.Leaf, error) {
	key := r.Key
	d.keyName = d.keyName[:0]
	if len(key) == 0 {
		return nil, nil
	}
	// A binary long begins as a frame does. No schema has the id 0, which spares the small ones a request.
	id, framed := frameID(key)
	registered := d.key.registry != nil && (len(r.KeySchemaHeader) > 0 || (framed && id.number > 0))
	if registered || key[0] == '{' || key[0] == '"' {
		var header []byte
		if registered {
			header = r.KeySchemaHeader
		}
		err := d.key.read(ctx, key, header)
		if err != nil && registered {
			wrong, ok := errors.AsType[*Unreadable](err)
			if !ok {
				return nil, err
			}
			if long := len(key) == 8 && len(header) == 0; !long {
				return nil, unreadable(wrong.Reason, "in the key: %s", wrong.Detail)
			}
		}
		if leaves := d.key.row.Leaves(); err == nil && joinable(leaves) {
			for i := 0; i < len(leaves) && len(d.keyName) <= maxName; i++ {
				if i > 0 {
					d.keyName = append(d.keyName, '/')
				}
				d.keyName = leaves[i].AppendText(d.keyName)
			}
			return leaves, nil
		}
	}
	// One byte past the limit is enough for the name to be refused.
	whole := field.Value{Kind: field.Bytes, Text: key[:min(len(key), maxName+1)]}
	d.keyName = whole.AppendText(d.keyName)
	return nil, nil
}

// joinable reports whether the leaves hold the whole key. An array's elements are not among them,
// so to join the rest would give different keys one name.
func joinable(leaves []field.Leaf) bool {
	for i := range leaves {
		if leaves[i].Kind == field.Array {
			return false
		}
	}
	return len(leaves) > 0
}

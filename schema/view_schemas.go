package schema

import (
	"context"
	"strings"
)

// readHeaded reads a record whose schema a header names.
func (v *view) readHeaded(ctx context.Context, data, header []byte) error {
	id, indexes, ok := headerID(header)
	if !ok {
		return unreadable(reasonUnknownSchema, "the schema id header %.20x is neither an id nor a GUID", header)
	}
	if err := v.turnTo(ctx, id); err != nil {
		return err
	}
	switch {
	case hasMessages(v.recent.format):
		return v.readWith(v.recent, v.join(indexes, data))
	case len(data) == 0:
		return checkSize(data)
	}
	return v.readWith(v.recent, data)
}

// join puts a header's message indexes where a frame has them. With none, the message is the first.
func (v *view) join(indexes, data []byte) []byte {
	if cap(v.joined) > 1<<20 {
		v.joined = nil // or one huge record would hold its memory for good
	}
	v.joined = append(v.joined[:0], indexes...)
	if len(indexes) == 0 {
		v.joined = append(v.joined, 0)
	}
	v.joined = append(v.joined, data...)
	return v.joined
}

// readOwn reads with the Input's schema. A bare record can begin with any bytes, so it is taken for a
// framed one only where it is not sound as it stands.
func (v *view) readOwn(ctx context.Context, data, header []byte) error {
	if v.local == nil {
		v.local = v.newWriter(v.own, "the schema file", false)
		v.localFramed = v.newWriter(v.own, "the schema file", true)
	}
	if _, indexes, _ := headerID(header); len(indexes) > 0 && hasMessages(v.own) {
		return v.readWith(v.localFramed, v.join(indexes, data))
	}
	err := v.try(v.local, data)
	if err == nil {
		return nil
	}
	id, framed := frameID(data)
	switch {
	case framed && v.registry != nil:
		return v.readRegistered(ctx, id, data[frameSize:])
	case framed && hasMessages(v.own): // no bare message begins with a zero
		return v.readWith(v.localFramed, data[frameSize:])
	case framed && v.try(v.localFramed, data[frameSize:]) == nil:
		return nil
	}
	return explain(err, v.local.reader, data)
}

func (v *view) readRegistered(ctx context.Context, id schemaID, body []byte) error {
	if v.schemaless() {
		return v.readWith(v.fallback, body)
	}
	if v.registry == nil {
		if guess := v.guess(body); guess != nil && v.try(guess, body) == nil {
			return nil
		}
		return unreadable(reasonUnknownSchema, "the record names %v; set registry.url, or schema to its .avsc or .proto file", id)
	}
	if err := v.turnTo(ctx, id); err != nil {
		return err
	}
	return v.readWith(v.recent, body)
}

// turnTo makes the writer of a registered schema the recent one.
func (v *view) turnTo(ctx context.Context, id schemaID) error {
	if v.recent != nil && v.recent.id == id {
		return nil
	}
	w, err := v.registeredWriter(ctx, id)
	if err == nil {
		v.recent = w
	}
	return err
}

func (v *view) registeredWriter(ctx context.Context, id schemaID) (*writer, error) {
	if w := v.writers[id]; w != nil {
		return w, nil
	}
	found, err := v.registry.schema(ctx, lookup{v.subject, id})
	if err != nil {
		return nil, err
	}
	if name := found.format.Name(); v.named != nil && name != v.named.Name() {
		return nil, unreadable(reasonBadSchema, "%v is a %s schema, but format is %s", id, strings.ToUpper(name), v.named.Name())
	}
	if v.writers == nil || len(v.writers) >= maxSchemas || v.cachedSize+found.size > maxCachedBytes {
		v.writers = map[schemaID]*writer{}
		v.cachedSize = 0
	}
	w := v.newWriter(found.format, id.String(), true)
	w.id = id
	w.direct = v.own == nil && id == schemaID{number: id.number}
	v.writers[id] = w
	v.cachedSize += found.size
	return w, nil
}

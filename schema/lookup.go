package schema

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/sr"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
)

// schemaID names a schema in a registry, by its number or else by its GUID.
type schemaID struct {
	number    uint32
	high, low uint64 // not an array, which could not be passed in registers
}

// headerID reads a schema id header: a zero and a number, or a one and a GUID. Message indexes may follow.
func headerID(header []byte) (id schemaID, indexes []byte, ok bool) {
	if len(header) >= 17 && header[0] == 1 {
		return schemaID{high: binary.BigEndian.Uint64(header[1:]), low: binary.BigEndian.Uint64(header[9:])}, header[17:], true
	}
	id, ok = frameID(header)
	return id, header[min(len(header), frameSize):], ok
}

func (id schemaID) String() string { return "schema " + id.text() }

func (id schemaID) text() string {
	if id.high|id.low == 0 {
		return fmt.Sprint(id.number)
	}
	guid := field.Value{Kind: field.UUID, Text: binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, id.high), id.low)}
	return string(guid.AppendText(nil))
}

// lookup is a question to the registry. Each of its contexts numbers its schemas afresh, so an id alone names none.
type lookup struct {
	subject subject
	id      schemaID
}

// registered is the registry's last word on a lookup.
type registered struct {
	format  format.Format // with the schema, where it needs one
	size    int           // of its text
	fault   error         // an *Unreadable, where records of this id cannot be read
	expires time.Time     // zero: never
}

// unknownFor is how long an id stays unknown: long enough that a topic full of it does not flood
// the registry, and no longer, since the id may yet be given to a schema.
const unknownFor = time.Second

// schema returns a schema, an *Unreadable, or the reason why the registry cannot say.
func (r *Registry) schema(ctx context.Context, l lookup) (*registered, error) {
	if found := r.cached(l); found != nil {
		return found, found.fault
	}
	// One request serves all the partitions that meet an id together, so it must outlive any one of
	// them. The client's timeout ends it.
	flight := r.flights.DoChan(l.id.text()+" "+l.subject.String(), func() (any, error) {
		if found := r.cached(l); found != nil {
			return found, nil
		}
		found, err := r.fetch(context.WithoutCancel(ctx), l)
		if err == nil {
			r.remember(l, found)
		}
		return found, err
	})
	select {
	case result := <-flight:
		if found, _ := result.Val.(*registered); found != nil {
			return found, found.fault
		}
		return nil, result.Err
	case <-ctx.Done():
		return nil, r.failed("fetch "+l.id.String(), ctx.Err())
	}
}

func (r *Registry) cached(l lookup) *registered {
	r.mu.Lock()
	defer r.mu.Unlock()
	if found := r.cache[l]; found != nil && (found.expires.IsZero() || time.Now().Before(found.expires)) {
		return found
	}
	return nil
}

func (r *Registry) remember(l lookup, found *registered) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.cache) >= maxSchemas || r.cachedSize+found.size > maxCachedBytes {
		clear(r.cache)
		r.cachedSize = 0
	}
	r.cache[l] = found
	r.cachedSize += found.size
}

func (r *Registry) fetch(ctx context.Context, l lookup) (*registered, error) {
	bad := func(problem any) (*registered, error) {
		return &registered{fault: unreadable(reasonBadSchema, "%v cannot be used: %v", l.id, problem)}, nil
	}
	s, err := r.find(ctx, l)
	f := formatNamed(strings.ToLower(s.Type.String()))
	parser, needed := f.(format.WithSchemas)
	switch {
	case err == nil && f == nil:
		return bad("it is not Avro, Protobuf or JSON")
	case err == nil && !needed:
		return &registered{format: f}, nil
	}
	refs := references{client: r.client, seen: map[sr.SchemaReference]bool{}}
	if err == nil {
		err = refs.gather(ctx, "", s)
	}
	switch {
	case errors.Is(err, errHuge):
		return bad(errHuge)
	case errors.Is(err, errManyReferences):
		return bad(err)
	case isUnknown(err):
		fault := unreadable(reasonUnknownSchema, "%v is not in the registry%s", l.id, l.subject.searched())
		if len(refs.seen) > 0 {
			fault = unreadable(reasonUnknownSchema, "%v refers to one that is not in the registry", l.id)
		}
		return &registered{fault: fault, expires: time.Now().Add(unknownFor)}, nil
	case err != nil:
		return nil, r.failed("fetch "+l.id.String(), err)
	}
	parsed, err := parser.Parse(s.Schema.Schema, refs.texts[:len(refs.texts)-1]...)
	if err != nil {
		return bad(err)
	}
	return &registered{format: parsed, size: refs.size}, nil
}

var errNoSuchID = errors.New("no registry gives that id")

// isUnknown reports whether the registry itself said that it has no such schema. A bare 404 may come
// from a proxy or a wrong URL, and must not send a whole topic to the dead letters.
func isUnknown(err error) bool {
	answer, ok := errors.AsType[*sr.ResponseError](err)
	return errors.Is(err, errNoSuchID) ||
		(ok && answer.StatusCode == http.StatusNotFound && answer.ErrorCode >= 40401 && answer.ErrorCode <= 40403)
}

// references gathers a schema's text and those that it refers to, each after the ones it needs.
type references struct {
	client *sr.Client
	seen   map[sr.SchemaReference]bool
	texts  []format.Reference
	size   int
}

var errManyReferences = fmt.Errorf("it refers to more than %d schemas", maxReferences)

func (refs *references) gather(ctx context.Context, name string, s located) error {
	text := s.Schema.Schema
	if text == "" {
		return errors.New("the answer holds no schema; check the registry's URL")
	}
	refs.size += len(text)
	if refs.size > maxSchemaBytes {
		return errHuge
	}
	for _, ref := range s.References {
		if s.Type != sr.TypeProtobuf {
			ref.Name = "" // only an import needs it
		}
		target := parseSubject(ref.Subject).within(s.context)
		ref.Subject = target.String()
		if refs.seen[ref] {
			continue
		}
		refs.seen[ref] = true
		if len(refs.seen) > maxReferences {
			return errManyReferences
		}
		// Old records still need a version that has since been soft-deleted.
		inner, err := refs.client.SchemaByVersion(sr.WithParams(ctx, sr.ShowDeleted), ref.Subject, ref.Version)
		if err != nil {
			return err
		}
		// For a subject that the default context lacks, the registry answers from another.
		found := parseSubject(inner.Subject).within(target.context)
		if err := refs.gather(ctx, ref.Name, located{inner.Schema, found.context}); err != nil {
			return err
		}
	}
	refs.texts = append(refs.texts, format.Reference{Name: name, Text: text})
	return nil
}

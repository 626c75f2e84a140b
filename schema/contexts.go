package schema

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/sr"
)

// located is a schema, with the context in which its references are meant.
type located struct {
	sr.Schema
	context string // empty where the registry does not say, or nothing depends on it
}

// find asks as Confluent's deserialisers do. Given a subject, the registry looks for the id under that name in
// each context, and then among all the ids of the default one, which serves the other ways of naming subjects.
func (r *Registry) find(ctx context.Context, l lookup) (located, error) {
	if l.id.high|l.id.low != 0 {
		return r.findGUID(ctx, l)
	}
	// A registry's answer to an id that is no int32 looks like an outage, and one garbled record
	// would stall its partition for ever.
	if int32(l.id.number) < 0 {
		return located{}, errNoSuchID
	}
	id, under := int(l.id.number), l.subject
	if under.context == defaultContext { // with a name, the others would be searched too
		under.name = ""
	}
	s, err := r.byID(ctx, id, under)
	if declines(err) && under.name != "" {
		if under.context == "" && !isUnknown(err) {
			if err := r.requireOneContext(ctx, under, err); err != nil {
				return located{}, err
			}
		}
		under.name = ""
		s, err = r.byID(ctx, id, under)
	}
	named := under.context != "" && under.context != defaultContext
	if err != nil || under.String() == "" || !named && len(s.References) == 0 {
		return located{Schema: s.Schema}, err
	}
	in, err := r.contextOf(ctx, s, id, under)
	if named && in != "" && in != under.context {
		err = fmt.Errorf("it ignores the context %s, so it may have none; remove that from the subject", under.context)
	}
	return located{s.Schema, cmp.Or(in, under.context)}, err
}

func (r *Registry) byID(ctx context.Context, id int, under subject) (s sr.SubjectSchema, err error) {
	err = r.client.Do(sr.WithParams(ctx, sr.Subject(under.String())), http.MethodGet, fmt.Sprint("/schemas/ids/", id), nil, &s)
	return s, err
}

// declines reports whether the registry knows the client, and will not answer the request in this form.
func declines(err error) bool {
	answer, ok := errors.AsType[*sr.ResponseError](err)
	return ok && (isRefusal(err) && answer.StatusCode != http.StatusUnauthorized || answer.StatusCode == http.StatusNotImplemented)
}

// requireOneContext allows a question without the subject, which the registry has refused, only where an id can
// have but one meaning.
func (r *Registry) requireOneContext(ctx context.Context, under subject, refusal error) error {
	contexts, err := r.contexts(ctx)
	if err != nil || len(contexts) < 2 {
		return err
	}
	return fmt.Errorf("it has several contexts, and refuses the subject %v (%s); allow that, or name the records' own subject or context in input.subject",
		under, clip(refusal.Error(), 80))
}

// contexts returns none where the registry has no such thing, or will not list them, or its URL chooses one.
func (r *Registry) contexts(ctx context.Context) ([]string, error) {
	if strings.Contains(r.address, "/contexts/") {
		return nil, nil
	}
	contexts, err := r.client.Contexts(ctx)
	if declines(err) {
		return nil, nil
	}
	for i := range contexts {
		contexts[i] = strings.Trim(contexts[i], ":")
	}
	return contexts, err
}

// contextOf returns the context in which the registry has found an id, or nothing where it does not say.
func (r *Registry) contextOf(ctx context.Context, s sr.SubjectSchema, id int, under subject) (string, error) {
	subjects := []subject{parseSubject(s.Subject).within(defaultContext)}
	var err error
	if s.Subject == "" { // only recent registries put it in their answer
		subjects, err = r.subjectsOf(ctx, id, under)
	}
	if len(subjects) == 0 {
		return "", err
	}
	return subjects[0].context, nil
}

// subjectsOf returns the subjects that have the id, or none where the registry does not say.
func (r *Registry) subjectsOf(ctx context.Context, id int, under subject) (subjects []subject, err error) {
	versions, err := r.client.SchemaVersionsByID(sr.WithParams(ctx, sr.Subject(under.String()), sr.ShowDeleted), id)
	if declines(err) {
		return nil, nil
	}
	for _, v := range versions {
		subjects = append(subjects, parseSubject(v.Subject).within(defaultContext))
	}
	return subjects, err
}

// findGUID needs no subject for the schema itself. But a GUID is a hash, so several contexts can have
// it, and in each the same references can name other schemas.
func (r *Registry) findGUID(ctx context.Context, l lookup) (located, error) {
	s, err := r.client.SchemaByGUID(ctx, l.id.text())
	if err != nil || len(s.References) == 0 || l.subject.context != "" {
		return located{s.Schema, l.subject.context}, err
	}
	ids, err := r.client.SchemaIDsByGUID(ctx, l.id.text())
	if err != nil && !declines(err) {
		return located{}, err
	}
	if len(ids) == 0 {
		return located{s.Schema, parseSubject(s.Subject).context}, nil
	}
	slices.SortFunc(ids, func(a, b sr.ContextID) int { return cmp.Compare(a.Context, b.Context) }) // the default first
	for _, id := range ids {
		subjects, err := r.subjectsOf(ctx, id.ID, subject{context: id.Context})
		if err != nil || slices.Contains(subjects, l.subject.within(id.Context)) {
			return located{s.Schema, id.Context}, err
		}
	}
	return located{s.Schema, ids[0].Context}, nil
}

// ContextDoubt says why the registry might take the ids of the Input's records for those of another context.
// It returns nothing where it would not.
//
// It is exported for the service's own use.
func (r *Registry) ContextDoubt(ctx context.Context, in Input) (string, error) {
	value, _ := in.subjects()
	if value.context != "" {
		return "", nil
	}
	contexts, err := r.contexts(ctx)
	if err != nil {
		return "", r.failed("list the contexts", err)
	}
	if len(contexts) < 2 {
		return "", nil
	}
	var having []string
	for _, name := range contexts {
		_, err := r.client.SubjectVersions(sr.WithParams(ctx, sr.ShowDeleted), value.within(name).String())
		if err == nil {
			having = append(having, name)
		} else if !declines(err) {
			return "", r.failed("look for subject "+value.name, err)
		}
	}
	switch len(having) {
	case 0:
		return fmt.Sprintf("none of the registry's contexts shows the subject %s, so ids are taken as those of the default one", value.name), nil
	case 1:
		return "", nil
	}
	return fmt.Sprintf("the registry has the subject %s in the contexts %q, and takes an id for that of the first which has it", value.name, having), nil
}

package schema

import (
	"context"
	_ "embed" // for the .avsc files
	"errors"
	"fmt"
	"net/http"

	"github.com/twmb/franz-go/pkg/sr"
)

// A released file never changes, since consumers know it by its fingerprint. A new field goes at the
// end of a new version.
var (
	//go:embed decision.avsc
	decisionV1 string
	//go:embed decision-2.avsc
	decisionV2 string

	decisionSchemas = []*decisionSchema{{1, decisionV1}, {2, decisionV2}}
)

// decisionSchema is one version of the decisions' Avro schema.
type decisionSchema struct {
	version int
	text    string
}

func decisionSchemaAt(version int) (*decisionSchema, error) {
	if version < 1 || version > len(decisionSchemas) {
		return nil, fmt.Errorf("the decisions' schema has no version %d; use 1 to %d", version, len(decisionSchemas))
	}
	return decisionSchemas[version-1], nil
}

func subjectOf(topic string) string { return topic + "-value" }

// registerDecisions returns the schema that the topic's decisions can be written in, and its id.
func (r *Registry) registerDecisions(ctx context.Context, topic string, wanted *decisionSchema, fallbacks []int) (*decisionSchema, int, error) {
	id, err := r.client.RegisterSchema(ctx, subjectOf(topic), sr.Schema{Schema: wanted.text}, -1, -1)
	if err == nil {
		return wanted, id, nil
	}
	failure := r.failed("register "+subjectOf(topic), err)
	if _, answered := errors.AsType[*sr.ResponseError](err); !answered {
		return nil, 0, failure
	}
	// Many sites let only their deployment register schemas, and services look them up.
	versions := []int{wanted.version}
	if isRefusal(err) { // a passing fault must not change what is published
		versions = append(versions, fallbacks...)
	}
	for _, version := range versions {
		s, id, err := r.findDecisions(ctx, topic, version)
		if err == nil {
			return s, id, nil
		}
		if !isRefusal(err) {
			break
		}
	}
	return nil, 0, failure
}

func (r *Registry) findDecisions(ctx context.Context, topic string, version int) (*decisionSchema, int, error) {
	s, err := decisionSchemaAt(version)
	if err != nil {
		return nil, 0, err
	}
	found, err := r.client.LookupSchema(ctx, subjectOf(topic), sr.Schema{Schema: s.text})
	return s, found.ID, err
}

// HasDecisionSchema reports whether the registry shows that version of the decisions' schema under the
// topic's subject. It changes nothing.
//
// It is exported for the service's own use.
func (r *Registry) HasDecisionSchema(ctx context.Context, topic string, version int) bool {
	_, _, err := r.findDecisions(ctx, topic, version)
	return err == nil
}

// isRefusal reports whether the registry has said no, and would say so again.
func isRefusal(err error) bool {
	answer, ok := errors.AsType[*sr.ResponseError](err)
	return ok && answer.StatusCode < http.StatusInternalServerError &&
		answer.StatusCode != http.StatusRequestTimeout && answer.StatusCode != http.StatusTooManyRequests
}

package testservers

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/twmb/franz-go/pkg/sr"
)

// Registered is one subject, which has one version.
type Registered struct {
	Context, Subject string // the default context is "."
	ID               int
	GUID             string
	Schema           sr.Schema
}

func (r Registered) qualified() string {
	if r.Context == "." {
		return r.Subject
	}
	return ":" + r.Context + ":" + r.Subject
}

// ContextRegistry imitates the reads of Confluent's registry, in which each context numbers its own schemas.
// The search follows its AbstractSchemaRegistry.getSchemaKeyUsingContexts.
type ContextRegistry struct {
	Schemas []Registered
	// Recent says that a schema which is asked for under a subject comes with the one that it was found under.
	Recent bool
}

func splitSubject(text string) (context, subject string) {
	if !strings.HasPrefix(text, ":.") {
		return ".", text
	}
	context, subject, _ = strings.Cut(text[1:], ":")
	return context, subject
}

func (c ContextRegistry) where(wanted func(Registered) bool) []Registered {
	return slices.DeleteFunc(slices.Clone(c.Schemas), func(r Registered) bool { return !wanted(r) })
}

// search looks under the subject in its own context, and then, if that is the default, in the others.
func (c ContextRegistry) search(qualified string, wanted func(Registered) bool) []Registered {
	context, subject := splitSubject(qualified)
	found := c.where(func(r Registered) bool {
		return wanted(r) && r.Context == context && (subject == "" || r.Subject == subject)
	})
	if len(found) > 0 || context != "." || subject == "" {
		return found
	}
	return c.where(func(r Registered) bool { return wanted(r) && r.Subject == subject })
}

func (c ContextRegistry) byID(request *http.Request) []Registered {
	id, _ := strconv.Atoi(request.PathValue("id"))
	subject := request.FormValue("subject")
	hasID := func(r Registered) bool { return r.ID == id }
	found := c.search(subject, hasID)
	if context, _ := splitSubject(subject); len(found) == 0 && context == "." {
		return c.search("", hasID)
	}
	return found
}

func (c ContextRegistry) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	mux := http.NewServeMux()
	route := func(path string, find func(*http.Request) []Registered, show func([]Registered) any) {
		mux.HandleFunc("GET "+path, func(w http.ResponseWriter, r *http.Request) {
			found := find(r)
			if len(found) == 0 {
				w.WriteHeader(http.StatusNotFound)
				fmt.Fprint(w, `{"error_code":40403,"message":"Schema not found"}`)
				return
			}
			_ = json.NewEncoder(w).Encode(show(found))
		})
	}
	each := func(show func(Registered) any) func([]Registered) any {
		return func(found []Registered) any {
			var list []any
			for _, r := range found {
				if item := show(r); !slices.Contains(list, item) {
					list = append(list, item)
				}
			}
			return list
		}
	}
	all := func(*http.Request) []Registered { return c.Schemas }
	byGUID := func(r *http.Request) []Registered {
		return c.where(func(s Registered) bool { return s.GUID == r.PathValue("guid") })
	}
	withSubject := func(found []Registered) any {
		return sr.SubjectSchema{Subject: found[0].qualified(), Version: 1, ID: found[0].ID, Schema: found[0].Schema}
	}
	route("/schemas/types", all, func([]Registered) any { return []string{"AVRO"} })
	route("/contexts", all, each(func(r Registered) any { return r.Context }))
	route("/schemas/ids/{id}", c.byID, func(found []Registered) any {
		if c.Recent && request.URL.Query().Has("subject") {
			return withSubject(found)
		}
		return found[0].Schema
	})
	route("/schemas/ids/{id}/versions", c.byID, each(func(r Registered) any { return sr.SubjectVersion{Subject: r.qualified(), Version: 1} }))
	route("/schemas/guids/{guid}", byGUID, func(found []Registered) any { return found[0].Schema })
	route("/schemas/guids/{guid}/ids", byGUID, each(func(r Registered) any { return sr.ContextID{Context: r.Context, ID: r.ID} }))
	route("/subjects/{subject}/versions", func(r *http.Request) []Registered {
		return c.where(func(s Registered) bool { return s.qualified() == r.PathValue("subject") })
	}, func([]Registered) any { return []int{1} })
	route("/subjects/{subject}/versions/1", func(r *http.Request) []Registered {
		return c.search(r.PathValue("subject"), func(Registered) bool { return true })
	}, withSubject)
	mux.ServeHTTP(w, request)
}

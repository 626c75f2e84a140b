package schema

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/sr"
	"golang.org/x/sync/singleflight"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

// RegistryOptions says how to reach a Confluent-compatible schema registry.
type RegistryOptions struct {
	URL                string      // may hold user:password@
	Username, Password string      // for basic authentication, in place of the URL's
	Token              string      // a bearer token, in place of either
	Tokens             TokenSource // in place of Token, where it must be renewed
	// Headers go with each request. It is a pointer so that options can be compared.
	Headers *http.Header
	TLS     *tls.Config
}

// TokenSource gives a bearer token for each request. It must be safe for concurrent use.
type TokenSource interface {
	Token(context.Context) (string, error)
	// Forget says that the registry has refused the last token.
	Forget()
}

// Registry fetches and remembers schemas. It is safe for concurrent use, and none of its errors
// holds a password or token.
type Registry struct {
	client  *sr.Client
	address string   // the URL without its secrets
	secrets []string // in case the server repeats one
	flights singleflight.Group

	mu         sync.Mutex
	cache      map[lookup]*registered
	cachedSize int
}

const requestTimeout = 10 * time.Second

// NewRegistry returns a Registry. It makes no request.
func NewRegistry(o RegistryOptions) (*Registry, error) {
	// The URL is not repeated in this error: one that does not parse cannot be rid of its password.
	u, err := url.Parse(o.URL)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" ||
		strings.Contains(u.Path, "@") || u.RawQuery != "" || u.Fragment != "" {
		return nil, setting.Errorf("url", "must look like https://host:8081 or https://user:password@host/path, with any / ? # or @ in the password percent-encoded")
	}
	if o.Username == "" {
		o.Username = u.User.Username()
	}
	if o.Password == "" {
		o.Password, _ = u.User.Password()
	}
	u.User = nil
	r := &Registry{address: strings.TrimRight(u.String(), "/"), cache: map[lookup]*registered{}}

	transport := &http.Transport{
		Proxy: http.ProxyFromEnvironment, TLSClientConfig: o.TLS.Clone(), ForceAttemptHTTP2: true, IdleConnTimeout: time.Minute,
	}
	login := &login{o, bounded{transport}}
	r.secrets = login.secrets()
	r.client, err = sr.NewClient(
		sr.URLs(r.address), sr.UserAgent("shiftwatch"), sr.PreReq(login.sign),
		sr.HTTPClient(&http.Client{Timeout: requestTimeout, Transport: login, CheckRedirect: login.redirect}),
	)
	if err != nil {
		return nil, r.failed("set up", err)
	}
	return r, nil
}

// Ping checks that the registry answers and accepts the credentials.
//
// It is exported for the service's own use.
func (r *Registry) Ping(ctx context.Context) error {
	if _, err := r.client.SupportedTypes(ctx); err != nil {
		if _, other := r.client.Subjects(ctx); other != nil { // older registries lack the first route
			return r.failed("list the schema types", err)
		}
	}
	return nil
}

// failed explains a request's error. It keeps only the text of the cause, so that no secret can be
// unwrapped, unless the cause is the end of a context.
func (r *Registry) failed(action string, err error) error {
	for _, ended := range []error{context.Canceled, context.DeadlineExceeded} {
		if errors.Is(err, ended) {
			return fmt.Errorf("schema registry %s: %s: %w", r.address, action, ended)
		}
	}
	text, advice := err.Error(), ""
	if failure, ok := errors.AsType[*url.Error](err); ok {
		text = failure.Err.Error()
	}
	if answer, ok := errors.AsType[*sr.ResponseError](err); ok {
		text = fmt.Sprintf("HTTP %d %s", answer.StatusCode, answer.Error())
		advice = map[int]string{
			http.StatusUnauthorized: "; check the registry's username and password, or its token and headers",
			http.StatusForbidden:    "; check what the registry lets this user do",
			http.StatusNotFound:     "; check the registry's URL, with its path",
			http.StatusConflict:     "; the subject holds another schema, so choose another output topic",
		}[answer.StatusCode]
	}
	for _, secret := range r.secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "***")
		}
	}
	return fmt.Errorf("schema registry %s: %s: %s%s", r.address, action, clip(strings.Join(strings.Fields(text), " "), 300), advice)
}

// bounded keeps an answer from filling memory: the client reads each one whole.
type bounded struct{ http.RoundTripper }

func (b bounded) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := b.RoundTripper.RoundTrip(request)
	if err == nil {
		// Quoting a schema inside JSON can double it.
		response.Body = &boundedBody{response.Body, 4 * maxSchemaBytes}
	}
	return response, err
}

type boundedBody struct {
	io.ReadCloser
	left int
}

var errHuge = fmt.Errorf("it is larger than %d MiB, with its references", maxSchemaBytes>>20)

func (b *boundedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.left -= n
	if b.left < 0 {
		return n, errHuge
	}
	return n, err
}

package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/segmentio/kafka-go/sasl"

	"github.com/shiftwatch-stream/shiftwatch/internal/oauth"
)

// tokens is where a bearer's tokens come from: an OAuth provider, or AWS's credentials.
type tokens interface {
	Token(context.Context) (string, error)
	Forget() // the broker has refused the last
}

// bearer is the OAUTHBEARER mechanism of RFC 7628.
type bearer struct {
	tokens
	extensions string // as they are sent
}

func newBearer(s SASL) (sasl.Mechanism, error) {
	source, err := oauth.NewSource(oauth.Options{
		Token: s.Token, TokenFile: s.TokenFile, TokenURL: s.TokenURL, ClientID: s.ClientID, ClientSecret: s.ClientSecret, Scopes: s.Scopes,
	})
	if err != nil {
		return nil, fmt.Errorf("SASL oauthbearer: %w", err)
	}
	var extensions strings.Builder
	for _, name := range slices.Sorted(maps.Keys(s.Extensions)) {
		if err := CheckExtension(name, s.Extensions[name]); err != nil {
			return nil, fmt.Errorf("SASL extension %q %w", name, err)
		}
		fmt.Fprintf(&extensions, "%s=%s\x01", name, s.Extensions[name])
	}
	return &bearer{source, extensions.String()}, nil
}

// The forms of RFC 7628, section 3.1.
var (
	extensionName  = regexp.MustCompile(`^[A-Za-z]+$`)
	extensionValue = regexp.MustCompile(`^[ -~\t\r\n]+$`)
)

// CheckExtension says what keeps a SASL extension from being sent, in words that follow its name.
func CheckExtension(name, value string) error {
	switch {
	case !extensionName.MatchString(name) || name == "auth":
		return errors.New("is not an extension's name; use only letters, as in logicalCluster, and not auth")
	case !extensionValue.MatchString(value):
		return errors.New("must have a value, in printable ASCII")
	}
	return nil
}

func (*bearer) Name() string { return "OAUTHBEARER" }

func (b *bearer) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	token, err := b.Token(ctx)
	if errors.Is(err, oauth.ErrRefused) {
		err = fmt.Errorf("%w: %w", ErrDenied, err)
	}
	if err != nil {
		return nil, nil, err
	}
	return b, []byte("n,,\x01auth=Bearer " + token + "\x01" + b.extensions + "\x01"), nil
}

// Next ends the exchange: the broker sends a challenge only to refuse the token.
func (*bearer) Next(_ context.Context, challenge []byte) (bool, []byte, error) {
	if len(challenge) > 0 {
		return false, nil, ErrDenied
	}
	return true, nil, nil
}

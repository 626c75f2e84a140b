package kafka

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/saslauthenticate"
	"github.com/segmentio/kafka-go/protocol/saslhandshake"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
)

// SASL says how to authenticate.
type SASL struct {
	Mechanism string // plain, scram-sha-256, scram-sha-512 or oauthbearer, in any case

	Username, Password string // for plain and scram

	// oauthbearer takes exactly one of Token, TokenFile and TokenURL.
	Token     string
	TokenFile string // read again for each connection, so that it can be rotated
	TokenURL  string // an OAuth 2 token endpoint, asked with the client credentials below

	ClientID, ClientSecret string
	Scopes                 []string
}

// String leaves out the secrets, so that options can be printed.
func (s SASL) String() string { return s.Mechanism }

func (s SASL) mechanism() (sasl.Mechanism, error) {
	name := strings.ToLower(s.Mechanism)
	switch name {
	case "":
		if s.Username+s.Password+s.Token+s.TokenFile+s.TokenURL != "" {
			return nil, errors.New("SASL credentials are given without a mechanism; set it to plain, scram-sha-256, scram-sha-512 or oauthbearer")
		}
		return nil, nil
	case "oauthbearer":
		return newBearer(s)
	case "plain", "scram-sha-256", "scram-sha-512":
	default:
		return nil, fmt.Errorf("SASL mechanism %q is not one of plain, scram-sha-256, scram-sha-512 and oauthbearer", s.Mechanism)
	}
	if s.Username == "" || s.Password == "" {
		return nil, fmt.Errorf("SASL %s needs a username and a password", name)
	}
	if name == "plain" {
		return plain.Mechanism{Username: s.Username, Password: s.Password}, nil
	}
	hash := scram.SHA256
	if name == "scram-sha-512" {
		hash = scram.SHA512
	}
	m, err := scram.Mechanism(hash, s.Username, s.Password)
	if err != nil {
		// The library's error quotes the password.
		return nil, fmt.Errorf("SASL %s: the username or password has a character that SCRAM forbids, such as a line break", name)
	}
	return m, nil
}

func (cn *conn) authenticate(ctx context.Context, m sasl.Mechanism) error {
	hello, err := send[*saslhandshake.Response](cn, &saslhandshake.Request{Mechanism: m.Name()})
	switch {
	case err != nil:
		return err
	case kafkago.Error(hello.ErrorCode) == kafkago.IllegalSASLState:
		return fmt.Errorf("%w: this listener does not use SASL; remove the SASL settings, or use another port", ErrDenied)
	case hello.ErrorCode != 0:
		slices.Sort(hello.Mechanisms)
		return fmt.Errorf("%w: this listener does not offer SASL %s; it has %s", ErrDenied, m.Name(), strings.Join(hello.Mechanisms, ", "))
	}

	session, message, err := m.Start(ctx)
	if err != nil {
		return fmt.Errorf("SASL %s: %w", m.Name(), err)
	}
	for done := false; !done; {
		res, err := send[*saslauthenticate.Response](cn, &saslauthenticate.Request{AuthBytes: message})
		if err != nil {
			return fmt.Errorf("SASL %s: %w", m.Name(), err)
		}
		if res.ErrorCode == 0 {
			done, message, err = session.Next(ctx, res.AuthBytes)
		}
		if res.ErrorCode != 0 || err != nil {
			// The broker's words are left out: a custom login handler may quote what it was sent.
			if b, ok := m.(*bearer); ok {
				b.forget()
				return fmt.Errorf("%w: SASL OAUTHBEARER failed; check the token's expiry, issuer, audience and scopes", ErrDenied)
			}
			return fmt.Errorf("%w: SASL %s failed; check the username and password", ErrDenied, m.Name())
		}
	}
	return nil
}

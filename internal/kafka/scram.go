package kafka

import (
	"context"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/xdg-go/scram"
)

// scramLogin is SCRAM as Kafka has it. RFC 5802 normalises the name and the password, and so does
// kafka-go's mechanism, which turns ² into 2. Kafka hashes them as they are.
type scramLogin struct {
	name   string
	client *scram.Client
}

func newSCRAM(name string, hash scram.HashGeneratorFcn, s SASL) (sasl.Mechanism, error) {
	client, err := hash.NewClientUnprepped(s.Username, s.Password, "")
	return scramLogin{name, client}, err
}

func (l scramLogin) Name() string { return l.name }

func (l scramLogin) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	session := scramSession{l.client.NewConversation()}
	_, first, err := session.Next(ctx, nil)
	return session, first, err
}

type scramSession struct{ *scram.ClientConversation }

func (s scramSession) Next(_ context.Context, challenge []byte) (bool, []byte, error) {
	response, err := s.Step(string(challenge))
	return s.Done(), []byte(response), err
}

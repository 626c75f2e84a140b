package kafka

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"sync"
	"time"

	"github.com/aws/aws-msk-iam-sasl-signer-go/signer"
	"github.com/aws/aws-sdk-go-v2/aws"
	awsconfig "github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/aws/smithy-go/logging"
)

// renewCredentialsBefore keeps a connection from being opened with credentials that are about to expire.
const renewCredentialsBefore = 5 * time.Minute

// iam makes the tokens of Amazon MSK. Each is a request to connect, signed with the credentials of
// AWS's default chain.
type iam struct {
	region string         // empty: the one that AWS's own settings give
	client aws.HTTPClient // nil for the SDK's own

	mu     sync.Mutex
	config *aws.Config // nil until it is needed; it caches the credentials, and renews them
}

var mskHost = regexp.MustCompile(`(?i)\.kafka(?:-serverless)?\.([a-z]+(?:-[a-z]+)+-\d+)\.amazonaws\.com\b`)

// regionOf returns the region in the name of an MSK broker, or nothing.
func regionOf(brokers []string) string {
	for _, addr := range brokers {
		if parts := mskHost.FindStringSubmatch(addr); parts != nil {
			return parts[1]
		}
	}
	return ""
}

func (i *iam) Token(ctx context.Context) (string, error) {
	config, err := i.load(ctx)
	if err != nil {
		return "", err
	}
	token, _, err := signer.GenerateAuthTokenFromCredentialsProvider(ctx, config.Region, config.Credentials)
	if _, ok := errors.AsType[*processcreds.ProviderError](err); ok {
		err = errors.New("the profile's credential_process failed") // the SDK may quote its output
	}
	if err != nil {
		i.Forget()
		return "", fmt.Errorf("no AWS credentials were found in the environment, a profile or a role: %w", err)
	}
	return token, nil
}

// Forget has the chain searched again, since a profile's keys may have been replaced in their file.
func (i *iam) Forget() {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.config = nil
}

func (i *iam) load(ctx context.Context) (*aws.Config, error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.config != nil {
		return i.config, nil
	}
	config, err := awsconfig.LoadDefaultConfig(ctx,
		awsconfig.WithRegion(i.region),
		awsconfig.WithHTTPClient(i.client),
		awsconfig.WithLogger(logging.Nop{}),
		awsconfig.WithCredentialsCacheOptions(func(o *aws.CredentialsCacheOptions) { o.ExpiryWindow = renewCredentialsBefore }),
	)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w: reading AWS's settings: %w", ErrDenied, err)
	case config.Region == "":
		return nil, fmt.Errorf("%w: the brokers' names do not show their AWS region; set kafka.sasl.region", ErrDenied)
	}
	i.config = &config
	return i.config, nil
}

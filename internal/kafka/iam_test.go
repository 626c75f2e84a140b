package kafka

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// awsEnvironment leaves the SDK only the given variables, and no way to a metadata address.
func awsEnvironment(t *testing.T, variables map[string]string) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "") // which puts it back afterwards
			must(t, os.Unsetenv(name))
		}
	}
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_ENDPOINT_URL_STS", "http://127.0.0.1:1") // so that no case can turn to AWS itself
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(t.TempDir(), "absent"))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "absent"))
	for name, value := range variables {
		t.Setenv(name, value)
	}
}

// loopbackOnly keeps the SDK from AWS, should it pass over a mock's address.
type loopbackOnly struct{}

func (loopbackOnly) Do(r *http.Request) (*http.Response, error) {
	if r.URL.Hostname() != "127.0.0.1" {
		return nil, fmt.Errorf("a test may not reach %s", r.URL.Host)
	}
	return http.DefaultClient.Do(r)
}

// wantSigner checks whose key signs the next token, and for which region.
func wantSigner(t *testing.T, from tokens, key, region string) {
	t.Helper()
	token, err := from.Token(t.Context())
	must(t, err)
	text, err := base64.RawURLEncoding.DecodeString(token)
	must(t, err)
	signed, err := url.Parse(string(text))
	must(t, err)
	if got := signed.Query().Get("X-Amz-Credential"); !strings.HasPrefix(got, key+"/") || !strings.Contains(got, "/"+region+"/") {
		t.Errorf("it is signed by %s, want %s in %s", got, key, region)
	}
}

func writeTemporary(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestTheRegionIsTheSettingsOrTheBrokersOrTheEnvironments(t *testing.T) {
	awsEnvironment(t, map[string]string{"AWS_ACCESS_KEY_ID": "KEY", "AWS_SECRET_ACCESS_KEY": password, "AWS_REGION": "us-east-2"})
	for _, c := range []struct{ setting, broker, want string }{
		{"", "b-1.demo.abc123.c2.kafka.eu-west-1.amazonaws.com:9098", "eu-west-1"},
		{"", "boot-abc.c1.kafka-serverless.us-gov-west-1.amazonaws.com:9098", "us-gov-west-1"},
		{"", "b-1.demo.abc123.c2.kafka.cn-north-1.amazonaws.com.cn:9098", "cn-north-1"},
		{"ap-south-1", "b-1.demo.abc123.c2.kafka.eu-west-1.amazonaws.com:9098", "ap-south-1"},
		{"", "127.0.0.1:9098", "us-east-2"},
	} {
		m, err := SASL{Mechanism: "aws-msk-iam", Region: c.setting}.mechanism([]string{c.broker}) // signing connects to nothing
		must(t, err)
		m.(*bearer).tokens.(*iam).client = loopbackOnly{}
		wantSigner(t, m.(*bearer), "KEY", c.want)
	}
	t.Setenv("AWS_REGION", "")
	_, err := (&iam{client: loopbackOnly{}}).Token(t.Context())
	wantError(t, err, ErrDenied, "kafka.sasl.region")
}

func TestAProfileIsReadAgainAfterARefusal(t *testing.T) {
	const profile = "[ops]\naws_access_key_id=%s\naws_secret_access_key=" + password
	file := writeTemporary(t, fmt.Sprintf(profile, "OLD"))
	awsEnvironment(t, map[string]string{"AWS_SHARED_CREDENTIALS_FILE": file, "AWS_PROFILE": "ops"})
	i := &iam{region: "eu-west-1", client: loopbackOnly{}}
	wantSigner(t, i, "OLD", "eu-west-1")
	must(t, os.WriteFile(file, fmt.Appendf(nil, profile, "NEW"), 0o600))
	i.Forget()
	wantSigner(t, i, "NEW", "eu-west-1")
}

func TestARolesCredentialsAreRenewedBeforeTheyExpire(t *testing.T) {
	var issued atomic.Int32
	mock := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n := issued.Add(1)
		lifetime := time.Hour
		if n == 1 {
			lifetime = renewCredentialsBefore / 2
		}
		answer := `{"AccessKeyId":"ROLE%d","SecretAccessKey":"s","Token":"t","Expiration":"%s"}`
		if r.FormValue("WebIdentityToken") == "jwt" {
			answer = `<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials><AccessKeyId>ROLE%d</AccessKeyId>` +
				`<SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken><Expiration>%s</Expiration>` +
				`</Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`
		}
		fmt.Fprintf(w, answer, n, time.Now().Add(lifetime).UTC().Format(time.RFC3339))
	}))
	defer mock.Close()
	for name, variables := range map[string]map[string]string{
		"container": {"AWS_CONTAINER_CREDENTIALS_FULL_URI": mock.URL},
		"web identity": {
			"AWS_ENDPOINT_URL_STS": mock.URL, "AWS_ROLE_ARN": "arn:aws:iam::000000000000:role/test", "AWS_WEB_IDENTITY_TOKEN_FILE": writeTemporary(t, "jwt"),
		},
	} {
		t.Run(name, func(t *testing.T) {
			awsEnvironment(t, variables)
			issued.Store(0)
			i := &iam{region: "eu-west-1", client: loopbackOnly{}}
			for _, key := range []string{"ROLE1", "ROLE2", "ROLE2"} {
				wantSigner(t, i, key, "eu-west-1")
			}
		})
	}
}

func TestMissingAWSCredentialsAreNamedAndNoneIsShown(t *testing.T) {
	broken := writeTemporary(t, "[default]\ncredential_process=echo "+password)
	for says, variables := range map[string]map[string]string{"no AWS credentials": nil, "credential_process failed": {"AWS_CONFIG_FILE": broken}} {
		awsEnvironment(t, variables)
		_, err := (&iam{region: "eu-west-1", client: loopbackOnly{}}).Token(t.Context())
		wantError(t, err, nil, says)
		wantNoSecret(t, err.Error())
	}
}

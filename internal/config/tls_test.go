package config

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
)

func TestTLSFilesMakeAMutualHandshake(t *testing.T) {
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	server.StartTLS()
	defer server.Close()
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name, data := range map[string][]byte{
		"cert":   pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}),
		"key":    pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
		"locked": pem.EncodeToMemory(&pem.Block{Type: "ENCRYPTED PRIVATE KEY", Bytes: key}),
		"empty":  nil,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	load := func(keys string) (*Config, error) {
		return Parse("f.yaml", []byte("kafka:\n  tls: {"+keys+"}"+oneMonitor), dir)
	}

	c, err := load("ca_file: cert, cert_file: cert, key_file: key, server_name: example.com")
	if err != nil {
		t.Fatal(err)
	}
	equal(t, c.Kafka.TLS.ServerName, "example.com")
	client := http.Client{Transport: &http.Transport{TLSClientConfig: c.Kafka.TLS}}
	response, err := client.Get(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	response.Body.Close()

	for keys, want := range map[string]string{
		"ca_file: key":                      "ca_file holds no PEM certificate",
		"ca_file: empty":                    "ca_file: cannot read",
		"cert_file: cert":                   "cert_file needs key_file",
		"key_file: key":                     "key_file needs cert_file",
		"cert_file: key, key_file: cert":    "cert_file and key_file are not",
		"cert_file: cert, key_file: locked": "key_file is encrypted",
	} {
		_, err := load(keys)
		wantLines(t, fmt.Sprint(err), "2: kafka.tls."+want)
	}
}

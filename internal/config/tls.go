package config

import (
	"crypto/tls"
	"crypto/x509"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

// tlsSettings is a tls section, with the text of its PEM files.
type tlsSettings struct {
	authorities, certificate, key string
	serverName                    string
	skipVerify                    bool
}

func (t tlsSettings) config() (*tls.Config, error) {
	c := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: t.serverName, InsecureSkipVerify: t.skipVerify}
	if t.authorities != "" {
		c.RootCAs = x509.NewCertPool()
		if !c.RootCAs.AppendCertsFromPEM([]byte(t.authorities)) {
			return nil, setting.Errorf("ca_file", "holds no PEM certificate; convert a JKS or PKCS #12 store to PEM first")
		}
	}
	switch {
	case t.certificate == "" && t.key == "":
		return c, nil
	case t.key == "":
		return nil, setting.Errorf("cert_file", "needs key_file too, which may be the same file")
	case t.certificate == "":
		return nil, setting.Errorf("key_file", "needs cert_file too, which may be the same file")
	case strings.Contains(t.key, "ENCRYPTED PRIVATE KEY") || strings.Contains(t.key, "4,ENCRYPTED"):
		return nil, setting.Errorf("key_file", "is encrypted; write a plain copy with: openssl pkey -in KEY -out PLAIN")
	}
	pair, err := tls.X509KeyPair([]byte(t.certificate), []byte(t.key))
	if err != nil {
		return nil, setting.Errorf("cert_file", "and key_file are not a PEM certificate and its key: %v", err)
	}
	c.Certificates = []tls.Certificate{pair}
	return c, nil
}

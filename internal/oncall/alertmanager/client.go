package alertmanager

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
)

// maxAnswer leaves room for a status, which holds Alertmanager's whole configuration.
const maxAnswer = 8 << 20

// refusal is an answer other than success.
type refusal struct {
	address, status string
	answer          []byte
}

func (r *refusal) Error() string {
	return fmt.Sprintf("%s answered %s: %.200q", r.address, r.status, bytes.TrimSpace(r.answer))
}

func (s *Sender) post(ctx context.Context, batch []posted) error {
	body, err := json.Marshal(batch)
	if err != nil {
		return err
	}
	_, err = s.call(ctx, http.MethodPost, "alerts", body)
	return err
}

const api = "/api/v2/"

// rootOf takes a path or an address, which people also give as that to which alerts are posted.
func rootOf(address string) string {
	return strings.TrimSuffix(strings.TrimSuffix(address, "/"), api+"alerts")
}

// call makes one request to version 2 of Alertmanager's API.
func (s *Sender) call(ctx context.Context, method, resource string, body []byte) ([]byte, error) {
	address, err := url.Parse(s.URL)
	if err != nil {
		return nil, err
	}
	address.Path = rootOf(address.Path) + api + resource
	request, err := http.NewRequestWithContext(ctx, method, address.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	if s.settings.Token != "" {
		request.Header.Set("Authorization", "Bearer "+s.settings.Token)
	} else if s.settings.Username != "" {
		request.SetBasicAuth(s.settings.Username, s.settings.Password)
	}
	response, err := s.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswer)) // the status says whether it worked
	if response.StatusCode/100 != 2 {
		return nil, &refusal{address.String(), response.Status, answer}
	}
	return answer, nil
}

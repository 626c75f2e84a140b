package api

import (
	_ "embed" // for the description

	"go.yaml.in/yaml/v3"
)

//go:embed openapi.yaml
var openAPI []byte

func description() (document any, err error) {
	err = yaml.Unmarshal(openAPI, &document)
	return document, err
}

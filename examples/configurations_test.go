// Package examples holds only the tests of the files beside it.
package examples

import (
	"os"
	"regexp"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T, name string, text []byte) *config.Config {
	t.Helper()
	c, err := config.Parse(name, text, ".")
	must(t, err)
	must(t, c.RequireService())
	if len(c.Warnings()) > 0 {
		t.Error(c.Warnings())
	}
	return c
}

func TestEachConfigurationReadsTheRecordInItsComment(t *testing.T) {
	for name, want := range map[string]string{"servers.yaml": "web-07/cpu", "sensors.yaml": "hall-2/t-114", "business.yaml": "NL", "own-model.yaml": "acct-31"} {
		text, err := os.ReadFile(name)
		must(t, err)
		record := &kafka.Record{Value: regexp.MustCompile(`\{".*\}`).Find(text)}
		var batch processor.Batch
		for _, m := range load(t, name, text).Monitors {
			decoder, err := schema.NewDecoder(m.Input, nil)
			must(t, err)
			must(t, task.Decode(t.Context(), decoder, record, &batch))
		}
		if batch.Len() == 0 {
			t.Fatalf("%s reads nothing from its record", name)
		}
		if o := batch.At(0); string(o.Stream) != want || o.Time/60e9 != 1772366400/60 {
			t.Errorf("%s reads stream %s at %d, want %s at noon on 1 March 2026", name, o.Stream, o.Time, want)
		}
	}
}

func TestTheKubernetesManifestHoldsAConfigurationThatItsProbesCanReach(t *testing.T) {
	t.Setenv("HTTP_TOKEN", "token")
	file, err := os.Open("kubernetes.yaml")
	must(t, err)
	defer file.Close()
	var configMap struct{ Data map[string]string }
	var deployment struct {
		Spec struct {
			Template struct {
				Spec struct {
					Containers []struct {
						Ports []struct {
							Number string `yaml:"containerPort"`
						}
					}
				}
			}
		}
	}
	documents := yaml.NewDecoder(file)
	for _, document := range []any{&configMap, &deployment, new(any), new(any)} {
		must(t, documents.Decode(document))
	}
	c := load(t, "the ConfigMap", []byte(configMap.Data["shiftwatch.yaml"]))
	if want := ":" + deployment.Spec.Template.Spec.Containers[0].Ports[0].Number; c.HTTP.Listen != want {
		t.Errorf("http.listen is %q, want %q", c.HTTP.Listen, want)
	}
}

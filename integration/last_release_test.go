//go:build unix

package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
)

// lastRelease returns a folder with the source of the commit in .ci/last-release.
func lastRelease(t *testing.T) (source string) {
	t.Helper()
	name, err := os.ReadFile("../.ci/last-release")
	must(t, err)
	commit := strings.TrimSpace(string(name))
	archive, err := exec.Command("git", "-C", "..", "archive", commit).Output()
	if err != nil {
		t.Skipf("needs git, and a clone that has commit %s: %v", commit, err)
	}
	source = t.TempDir()
	shell(t, source, string(archive), "tar", "-x")
	return source
}

func buildLastRelease(t *testing.T) (build string) {
	t.Helper()
	source := lastRelease(t)
	build = filepath.Join(source, "processor-released")
	shell(t, source, "", "go", "build", "-buildvcs=false", "-o", build, "./cmd/processor")
	return build
}

func TestTheLastReleasesConfigurationsLoad(t *testing.T) {
	source := lastRelease(t)
	for _, name := range []string{"HTTP_TOKEN", "KAFKA_PASSWORD", "REDIS_PASSWORD"} {
		t.Setenv(name, "secret")
	}
	read := func(path string) []byte {
		text, err := os.ReadFile(filepath.Join(source, path))
		must(t, err)
		return text
	}
	loads := func(path string, texts ...[]byte) (loaded int) {
		for _, text := range texts {
			if !regexp.MustCompile(`(?m)^monitors:`).Match(text) {
				continue // another program's file, or a fragment
			}
			loaded++
			if _, err := config.Parse(path, text, filepath.Join(source, filepath.Dir(path))); err != nil {
				t.Error(err)
			}
		}
		return loaded
	}

	examples := 0
	paths, _ := filepath.Glob(filepath.Join(source, "examples", "*.yaml"))
	for _, path := range paths {
		path = filepath.Join("examples", filepath.Base(path))
		examples += loads(path, read(path))
	}
	var configMap struct{ Data map[string]string }
	must(t, yaml.Unmarshal(read("examples/kubernetes.yaml"), &configMap))
	const mostKeys = "internal/config/testdata/full.yaml"
	for place, loaded := range map[string]int{
		"examples":      examples,
		"the ConfigMap": loads("examples/kubernetes.yaml", []byte(configMap.Data["shiftwatch.yaml"])),
		"the README":    loads("README.md", yamlBlocks(read("README.md"))...),
		"the reference": loads("docs/configuration.md", yamlBlocks(read("docs/configuration.md"))...),
		mostKeys:        loads(mostKeys, read(mostKeys)),
	} {
		t.Logf("%s: %d", place, loaded)
		if loaded == 0 {
			t.Errorf("found no configuration in %s", place)
		}
	}
}

func yamlBlocks(page []byte) (blocks [][]byte) {
	for _, match := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch(page, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

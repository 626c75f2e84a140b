package processor_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

var (
	otherBuilds = flag.Bool("other-builds", false, "also compare with builds for GOAMD64=v3 and arm64, which take minutes")
	cpuTrial    = flag.String("cpu-trial", "", "compare with the trial in this file, which another build of the test wrote")
)

// trial is some inputs, and the digests of what one build made of them. It carries the inputs because the
// arithmetic that draws them differs between CPUs.
type trial struct {
	Inputs  map[string][]processor.Observation
	Digests []string
}

// trialMonitors names each monitor by its kind of traffic and its method.
func trialMonitors() map[string]processor.Monitor {
	monitors := map[string]processor.Monitor{}
	for name, m := range everyMethod() {
		monitors["plain "+name], monitors["extreme "+name] = m, m
	}
	for _, name := range []string{"incidents of auto", "cusum on a baseline", "additive symmetry"} {
		monitors["weeks of "+name] = weeksMonitors()[name]
	}
	return monitors
}

func trialTraffic(name string, m processor.Monitor) (observations []processor.Observation) {
	switch kind, _, _ := strings.Cut(name, " "); kind {
	case "weeks":
		for tick := range weeksEnd {
			observations = append(observations, weeksTraffic(m, tick)...)
		}
		return observations
	case "extreme":
		return extreme(traffic(m))
	}
	return traffic(m)
}

// extreme gives values that overflow and underflow, since CPUs differ in the NaNs that follow, and in the
// integers that they make of those. A third of the streams have one such size throughout.
func extreme(observations []processor.Observation) []processor.Observation {
	random := rand.New(rand.NewPCG(4, 4))
	sizes := []float64{0, 5e-324, 1e-300, 1e-160, 1e-40, 1e19, 1e39, 1e100, 1e160, 1e300, math.MaxFloat64, -math.MaxFloat64}
	for i := range observations {
		o, size := &observations[i], 1.0
		switch stream := partitionOf(*o, 3*len(sizes)); {
		case stream < len(sizes):
			size = sizes[stream]
		case i > len(observations)/3 && random.IntN(10) == 0:
			size = sizes[random.IntN(len(sizes))]
		}
		o.Value = max(-math.MaxFloat64, min(o.Value*size, math.MaxFloat64))
		o.Paired = max(-math.MaxFloat64, min(o.Paired*size, math.MaxFloat64))
	}
	return observations
}

// digests runs each monitor, with a restart after each quarter of its inputs, and sums up all that comes out.
func digests(t *testing.T, inputs map[string][]processor.Observation) (lines []string) {
	monitors := trialMonitors()
	for _, name := range slices.Sorted(maps.Keys(monitors)) {
		m := monitors[name]
		m.All = !strings.HasPrefix(name, "weeks") // there it would take too long, and the checkpoints keep any difference
		p := newPipeline(t, m, 2)
		var checkpoints, decisions []byte
		for quarter := range slices.Chunk(inputs[name], len(inputs[name])/4+1) {
			p.observe(quarter...)
			saved := p.save()
			must(t, p.restore(saved))
			checkpoints = append(checkpoints, bytes.Join(saved, nil)...)
		}
		if len(p.decisions) == 0 {
			t.Errorf("%s: nothing was decided", name)
		}
		for i := range p.decisions {
			decisions = schema.AppendJSON(decisions, &p.decisions[i])
		}
		lines = append(lines, fmt.Sprintf("%s: decisions %.4x, summaries %.4x, checkpoints %.4x",
			name, sha256.Sum256(decisions), sha256.Sum256(bytes.Join(p.sent, nil)), sha256.Sum256(checkpoints)))
	}
	return lines
}

// The test builds itself for other CPUs, and so has no pinned result that a change of behaviour would outdate.
func TestEveryCPUGivesTheSameBytes(t *testing.T) {
	if *cpuTrial != "" {
		repeatTrial(t, *cpuTrial)
		return
	}
	if testing.Short() || runtime.GOARCH != "amd64" {
		t.Skip("a long run, which starts from amd64")
	}
	first := trial{Inputs: map[string][]processor.Observation{}}
	for name, m := range trialMonitors() {
		first.Inputs[name] = trialTraffic(name, m)
	}
	first.Digests = digests(t, first.Inputs)
	encoded, err := json.Marshal(first) // gob would drop the sign of a zero
	must(t, err)
	path := filepath.Join(t.TempDir(), "trial")
	must(t, os.WriteFile(path, encoded, 0o600))

	for setting, words := range otherCPUs() {
		t.Run(setting, func(t *testing.T) {
			args := slices.Concat(words[1:], []string{"-test.v", "-test.run", "^TestEveryCPUGivesTheSameBytes$", "-cpu-trial", path})
			command := exec.CommandContext(t.Context(), words[0], args...)
			command.Env = append(os.Environ(), setting)
			if output, err := command.CombinedOutput(); err != nil || !bytes.Contains(output, []byte("--- PASS")) {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
}

// otherCPUs returns the commands that run this package's tests as another CPU would, each by the setting that it needs.
func otherCPUs() map[string][]string {
	commands := map[string][]string{"GODEBUG=cpu.fma=off": {os.Args[0]}}
	if *otherBuilds {
		commands["GOAMD64=v3"] = []string{"go", "test", "-vet=off", "."}
		commands["GOARCH=arm64"] = []string{"go", "test", "-vet=off", "-exec", "qemu-aarch64", "."}
	}
	return commands
}

func repeatTrial(t *testing.T, path string) {
	encoded, err := os.ReadFile(path)
	must(t, err)
	var first trial
	must(t, json.Unmarshal(encoded, &first))
	for i, got := range digests(t, first.Inputs) {
		if got != first.Digests[i] {
			t.Errorf("\n got %s\nwant %s", got, first.Digests[i])
		}
	}
}

package task

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

var mutants = flag.Bool("mutants", false, "plant bugs in a copy of the source, and check that the simulation finds each")

// edit replaces text in a file of this package.
type edit struct{ file, old, new string }

func TestTheSimulationCatchesPlantedBugs(t *testing.T) {
	if !*mutants {
		t.Skip("compiles the package once for each bug; run with -mutants")
	}
	for name, edits := range map[string][]edit{
		"no fence": {
			{"claim.go", "t.monitor.TransactionalID(t.role, t.key.Partition))", "fmt.Sprintf(\"%p\", t))"},
		},
		"a checkpoint before the acknowledgement": {
			{"checkpoint.go", "if s.noMark || t.recovering() || t.outbox", "if true || t.outbox"},
			{"restore.go", "m.Offset <= mark.Offset", "true"},
		},
		"a lost acknowledgement is taken for a failure": {
			{"claim.go", "t.confirm() // the transaction in doubt went through", ""},
		},
		"output is published again on the way to the mark": {
			{"claim.go", "t.phase = Recovering", "t.phase = Running"},
		},
		"a machine is kept whose first parts were aborted": {
			{"phase.go", "if t.outbox.begun {", "if false {"},
		},
		"idle events are not replayed": {
			{"phase.go", "t.replay(t.idleEvents[0])", ""},
		},
		"a standby reads past the mark": {
			{"task.go", "t.phase == Standby && r.Offset >= t.published.Offset", "false"},
		},
		"a standby takes the mark that it followed for the final one": {
			{"standby.go", "if err := t.aimAt(ctx, mark); err != nil {", "if err := t.aimAt(ctx, &t.published); err != nil {"},
		},
		"state is kept though another has moved the mark": {
			{"claim.go", "case mark.at(&t.published):", "case !mark.at(&t.position) || mark.at(&t.published):"},
		},
	} {
		t.Run(name, func(t *testing.T) { mustCatch(t, "TestFaultsChangeNoDecision", edits...) })
	}
	t.Run("an alert that a rebuild loses is not cleared", func(t *testing.T) {
		mustCatch(t, "TestEveryAlertEnds", edit{"reconcile.go", "t.monitor.clearings(published, at)", "t.monitor.clearings(nil, at)"})
	})
}

func mustCatch(t *testing.T, test string, edits ...edit) {
	output, err := exec.Command("go", "test", "-overlay", overlay(t, edits), "-run", test, ".", "-schedules", "1000").CombinedOutput()
	_, seed, caught := strings.Cut(string(output), "-schedules 1 -seed ")
	if err == nil || !caught {
		t.Fatalf("it was not caught:\n%s", output)
	}
	t.Log("caught by schedule", strings.Fields(seed)[0])
}

// overlay writes the edited files aside, and returns the file that tells the go command of them.
func overlay(t *testing.T, edits []edit) string {
	dir, replace := t.TempDir(), map[string]string{}
	write := func(name string, data []byte) string {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	for _, e := range edits {
		source, err := os.ReadFile(e.file)
		if err != nil || strings.Count(string(source), e.old) != 1 {
			t.Fatalf("%s must hold %q once: %v", e.file, e.old, err)
		}
		replace[e.file] = write(e.file, []byte(strings.Replace(string(source), e.old, e.new, 1)))
	}
	index, _ := json.Marshal(map[string]any{"Replace": replace})
	return write("overlay.json", index)
}

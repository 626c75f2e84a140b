package integration

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

var release = flag.Bool("release", false, "also build the release archives and install from a clone, which takes minutes")

// shell runs a command in a directory, and returns its output.
func shell(t *testing.T, dir, input string, command ...string) string {
	t.Helper()
	c := exec.Command(command[0], command[1:]...)
	c.Dir, c.Stdin = dir, strings.NewReader(input)
	output, err := c.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command, err, output)
	}
	return string(output)
}

func TestHelpVersionAndCompletion(t *testing.T) {
	t.Parallel()
	contains(t, succeed(t, "version").stdout, "Shiftwatch", runtime.GOARCH)
	contains(t, succeed(t, "completion", "bash").stdout, "__start_processor")
	contains(t, succeed(t, "__complete", "scan", "--format", "").stdout, "jsonl")
	for _, command := range []string{"demo", "run", "replay", "scan", "check", "init", "simulate", "state show", "state reset"} {
		contains(t, succeed(t, append(strings.Fields(command), "--help")...).stdout, "Examples:\n  ", "processor "+command)
	}
}

func TestAnotherModuleEmbedsTheEngine(t *testing.T) {
	t.Parallel()
	root, err := filepath.Abs("..")
	must(t, err)
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join(root, "examples", "embed"))))
	shell(t, dir, "", "go", "mod", "init", "example.com/embed")
	shell(t, dir, "", "go", "work", "init", ".", root)

	var input strings.Builder
	for n := range 1000 {
		fmt.Fprintln(&input, "queue", minute(n).Unix(), 100+n*7%5+500*(n/990))
	}
	contains(t, shell(t, dir, input.String(), "go", "run", "."), "queue raised up")
}

func TestAStrangerInstallsTheRelease(t *testing.T) {
	if !*release {
		t.Skip("it takes minutes; run with -release")
	}
	root, err := filepath.Abs("..")
	must(t, err)
	dir := t.TempDir()
	clone := filepath.Join(dir, "shiftwatch")
	shell(t, dir, "", "git", "clone", "--quiet", "file://"+root, clone)
	shell(t, clone, "", "env", "GOBIN="+dir, "go", "install", "./cmd/processor")

	sums := shell(t, clone, "", "scripts/release", "v1.2.3")
	for _, platform := range []string{"linux_amd64", "linux_arm64", "darwin_amd64", "darwin_arm64"} {
		name := "shiftwatch_v1.2.3_" + platform + ".tar.gz"
		archive, err := os.ReadFile(filepath.Join(clone, "dist", name))
		must(t, err)
		contains(t, sums, fmt.Sprintf("%x  %s", sha256.Sum256(archive), name))
	}
	native := "shiftwatch_v1.2.3_" + runtime.GOOS + "_" + runtime.GOARCH
	shell(t, dir, "", "tar", "-xzf", filepath.Join(clone, "dist", native+".tar.gz"))
	must(t, os.RemoveAll(clone))

	unpacked := filepath.Join(dir, native, "processor")
	contains(t, shell(t, dir, "", unpacked, "version"), "v1.2.3")
	for _, installed := range []string{unpacked, filepath.Join(dir, "processor")} {
		contains(t, shell(t, dir, "", installed, "demo"), "Found 6 of 6")
		contains(t, shell(t, dir, "time,value\n2026-01-05,1\n2026-01-06,2\n", installed, "scan", "-"), "2 ticks of 1d")
	}
}

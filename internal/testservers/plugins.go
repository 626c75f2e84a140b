package testservers

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// compile builds a directory's Java sources against Kafka's jars, and returns where the classes are.
func compile(t testing.TB, dir string) string {
	t.Helper()
	if _, err := exec.LookPath("javac"); err != nil {
		t.Skip("needs javac, which is not on the PATH")
	}
	sources, err := filepath.Glob(filepath.Join(dir, "*.java"))
	if err != nil {
		t.Fatal(err)
	}
	classes := t.TempDir()
	args := append([]string{"-J-XX:TieredStopAtLevel=1", "-proc:none", "-cp", os.Getenv("KAFKA_CLASSPATH"), "-d", classes}, sources...)
	if out, err := exec.Command("javac", args...).CombinedOutput(); err != nil {
		t.Fatalf("javac: %v\n%s", err, out)
	}
	return classes
}

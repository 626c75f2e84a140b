package portable

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// deciding are the packages between a record and a decision. The guards cover them, and all of the module that they import.
var deciding = []string{"../../processor/...", "../../schema", "../offline/datafile"}

// run returns what the go command prints when it works for arm64, which fuses in the most places.
func run(t *testing.T, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), "go", args...)
	command.Env = append(os.Environ(), "GOOS=linux", "GOARCH=arm64", "CGO_ENABLED=0")
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("go %s: %v\n%s", args[0], err, output[max(0, len(output)-2000):])
	}
	return string(output)
}

// folders returns the folders of the packages, with those of the module's that they import.
func folders(t *testing.T, packages []string) (dirs []string) {
	listed := run(t, append([]string{"list", "-deps", "-f", "{{with .Module}}{{if .Main}}in {{$.Dir}}{{end}}{{end}}"}, packages...)...)
	for line := range strings.Lines(listed) {
		if dir, ok := strings.CutPrefix(strings.TrimSpace(line), "in "); ok {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

var (
	fusedInstruction = regexp.MustCompile(`\((.+:\d+)\)\tFN?M(?:ADD|SUB)[SD]\t`)

	// exactInMath is the constants of package math, and the functions whose results are defined to the last bit.
	exactInMath = regexp.MustCompile(`^((Max|Min|Smallest)\w+|E|Pi|Phi|Ln\d+|Log\d+E|Sqrt\w*|Abs|Ceil|Copysign|Float\d+\w+|Floor|` +
		`Frexp|Inf|IsInf|IsNaN|Ldexp|Modf?|NaN|Nextafter|Pow10|Round|RoundToEven|Signbit|Trunc)$`)
	inexactDraws   = regexp.MustCompile(`^(Norm|Exp)Float64$`)
	inexactImports = regexp.MustCompile(`^"(math/cmplx|gonum\.org/)`)
)

// fusedSums returns the lines at which the compiler fuses a product with a sum.
func fusedSums(t *testing.T, dirs []string) (places []string) {
	for line := range strings.Lines(run(t, append([]string{"build", "-gcflags=-S"}, dirs...)...)) {
		if !strings.Contains(line, "\tF") { // to match every line would take seconds
			continue
		}
		if match := fusedInstruction.FindStringSubmatch(line); match != nil {
			places = append(places, match[1])
		}
	}
	slices.Sort(places)
	return slices.Compact(places)
}

// inexactUses returns the uses of functions whose results depend on the CPU. Since it reads each file, `go test`
// does not answer from its cache once one has changed.
func inexactUses(t *testing.T, dirs []string) (uses []string) {
	files := token.NewFileSet()
	for _, dir := range dirs {
		paths, _ := filepath.Glob(filepath.Join(dir, "*.go"))
		for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
			file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
			if err != nil {
				t.Fatal(err)
			}
			for node := range ast.Preorder(file) {
				if name, inexact := nameOf(node); inexact {
					uses = append(uses, fmt.Sprint(files.Position(node.Pos()), ": ", name))
				}
			}
		}
	}
	return uses
}

func nameOf(node ast.Node) (name string, inexact bool) {
	switch node := node.(type) {
	case *ast.ImportSpec:
		renamesMath := node.Path.Value == `"math"` && node.Name != nil
		return node.Path.Value, renamesMath || inexactImports.MatchString(node.Path.Value)
	case *ast.SelectorExpr:
		if from, ok := node.X.(*ast.Ident); ok && from.Name == "math" {
			return "math." + node.Sel.Name, !exactInMath.MatchString(node.Sel.Name)
		}
		return node.Sel.Name, inexactDraws.MatchString(node.Sel.Name)
	}
	return "", false
}

func TestNoArithmeticDependsOnTheCPU(t *testing.T) {
	dirs := folders(t, deciding)
	for _, use := range inexactUses(t, dirs) {
		t.Errorf("%s differs between CPUs; use internal/portable", use)
	}
	if testing.Short() {
		t.Skip("a build for another CPU")
	}
	for _, place := range fusedSums(t, dirs) {
		t.Errorf("%s: this adds a product that some CPUs do not round; write it as float64(x*y) where it is made", place)
	}
}

func TestTheGuardsFindWhatIsPlanted(t *testing.T) {
	if testing.Short() {
		t.Skip("a build for another CPU")
	}
	dirs := folders(t, []string{"./testdata/planted"})
	found := fmt.Sprint(fusedSums(t, dirs), inexactUses(t, dirs))
	if !regexp.MustCompile(`^\[[^:]*planted.go:10 [^:]*planted.go:12\] \[[^:]*planted.go:14:\d+: math.Exp\]$`).MatchString(found) {
		t.Errorf("found %s", found)
	}
}

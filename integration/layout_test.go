package integration

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// These tests hold the source to what CONTRIBUTING.md says of it.

const module = "github.com/shiftwatch-stream/shiftwatch/"

// goList returns the paths, within the module, of the packages that `go list` names.
func goList(t *testing.T, args ...string) (packages []string) {
	t.Helper()
	output := shell(t, "..", "", append([]string{"go", "list"}, args...)...)
	for _, name := range strings.Fields(output) {
		if inner, ours := strings.CutPrefix(name, module); ours {
			packages = append(packages, inner)
		}
	}
	return packages
}

func TestTheMapHasEveryPackage(t *testing.T) {
	page, err := os.ReadFile("../CONTRIBUTING.md")
	must(t, err)
	tree := regexp.MustCompile("(?s)## Where things live.*?```\n(.*?)```").FindSubmatch(page)
	if tree == nil {
		t.Fatal("there is no map")
	}
	var mapped []string
	var parent string
	for line := range strings.Lines(string(tree[1])) {
		names, _, _ := strings.Cut(strings.TrimSpace(line), "  ")
		if !strings.HasPrefix(line, " ") {
			parent = ""
		}
		for name := range strings.SplitSeq(names, ", ") {
			if !strings.HasSuffix(name, "/") { // a folder that only groups packages
				mapped = append(mapped, path.Join(parent, name))
			}
		}
		if parent == "" {
			parent = names
		}
	}
	sameLines(t, "packages in the map", slices.Sorted(slices.Values(mapped)), slices.Sorted(slices.Values(goList(t, "./..."))))
}

func TestImportsPointInward(t *testing.T) {
	servers := []string{"internal/service", "internal/service/task", "internal/kafka"}
	for importer, banned := range map[string][]string{
		"processor":        append([]string{"schema", "state", "internal/config"}, servers...),
		"internal/offline": servers,
	} {
		for _, imported := range goList(t, "-deps", "./"+importer) {
			if slices.Contains(banned, imported) {
				t.Errorf("%s depends on %s", importer, imported)
			}
		}
	}
}

// A condition may declare what it tests, as in `if err := f(); err != nil`, and do nothing else.
func TestNoAssignmentHidesInACondition(t *testing.T) {
	files := token.NewFileSet()
	for _, dir := range goList(t, "./...") {
		paths, _ := filepath.Glob(filepath.Join("..", dir, "*.go"))
		for _, path := range paths {
			file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
			must(t, err)
			for node := range ast.Preorder(file) {
				var init ast.Stmt
				switch node := node.(type) {
				case *ast.IfStmt:
					init = node.Init
				case *ast.SwitchStmt:
					init = node.Init
				}
				assignment, assigns := init.(*ast.AssignStmt)
				if init != nil && (!assigns || assignment.Tok != token.DEFINE) {
					t.Errorf("%s: give this a line of its own", files.Position(init.Pos()))
				}
			}
		}
	}
}

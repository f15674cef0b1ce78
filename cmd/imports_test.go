package cmd_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const internal = "clocklink/internal/"

// mayTouch is the layers: what each group may import from the others. Each group's doc.go says it in words.
var mayTouch = map[string][]string{
	"system":    {},
	"monitor":   {"system"},
	"audio":     {"system", "monitor/status"},
	"timing":    {"system", "audio/device"},
	"steering":  {"system", "monitor/status"},
	"transport": {"system", "monitor/status", "audio/pcm", "audio/fidelity"},
	"sender":    {"system", "audio", "timing", "transport/packet"},
	"receiver":  {"system", "monitor/status", "audio", "timing", "transport/packet"},
	"dsp":       {"system", "audio/pcm", "audio/fidelity", "timing", "transport/packet", "receiver"},
	"tools":     {"system", "monitor", "audio", "timing", "transport/packet", "sender", "receiver", "dsp"},
	"app":       {""},
}

func list(t *testing.T, args ...string) []string {
	t.Helper()
	out, err := exec.Command("go", append([]string{"list"}, args...)...).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Fields(string(out))
}

func TestEachGroupImportsOnlyWhatLiesBelowIt(t *testing.T) {
	for _, edge := range list(t, "-f", `{{range .Imports}}{{$.ImportPath}},{{.}} {{end}}`, "../internal/...") {
		from, to, _ := strings.Cut(edge, ",")
		group, _, _ := strings.Cut(strings.TrimPrefix(from, internal), "/")
		allowed, known := mayTouch[group]
		within := func(prefix string) bool { return strings.HasPrefix(to, internal+prefix) }
		switch {
		case !known:
			t.Fatalf("%s is in no layer", from)
		case strings.HasPrefix(to, internal) && !within(group) && !slices.ContainsFunc(allowed, within),
			strings.HasPrefix(to, "github.com/spf13/") && group != "app",
			strings.HasPrefix(to, "clocklink/drivers/") && group != "steering":
			t.Errorf("%s imports %s", from, to)
		}
	}
}

func TestMasterAndSlaveImportNothingThatChangesASample(t *testing.T) {
	changes := func(name string) bool { return strings.HasPrefix(name, internal+"dsp") }
	if exact := list(t, "-deps", "./clockmaster", "./clockslave"); slices.ContainsFunc(exact, changes) {
		t.Errorf("clockmaster or clockslave imports %s", exact[slices.IndexFunc(exact, changes)])
	}
	if !slices.ContainsFunc(list(t, "-deps", "./clockplay"), changes) {
		t.Error("clockplay imports nothing under dsp: has it moved?")
	}
}

func TestPublicPackagesImportNothingInternal(t *testing.T) {
	for _, name := range list(t, "-deps", "../wordclock", "../jitterfilter", "../drivers/...") {
		if strings.HasPrefix(name, internal) {
			t.Errorf("a public package imports %s", name)
		}
	}
}

// inspect visits the source of some packages, without their tests.
func inspect(t *testing.T, visit func(file string, n ast.Node), packages ...string) {
	t.Helper()
	for _, dir := range list(t, append([]string{"-f", "{{.Dir}}"}, packages...)...) {
		files, _ := filepath.Glob(filepath.Join(dir, "*.go"))
		for _, file := range files {
			if strings.HasSuffix(file, "_test.go") {
				continue
			}
			tree, err := parser.ParseFile(token.NewFileSet(), file, nil, 0)
			if err != nil {
				t.Fatal(err)
			}
			for n := range ast.Preorder(tree) {
				visit(filepath.ToSlash(file), n)
			}
		}
	}
}

func TestOnlyAppKnowsAFlagsName(t *testing.T) {
	flag := regexp.MustCompile(`(^"|\s)--[a-z%]+(-[a-z]+)*[^-a-z:]`)
	inspect(t, func(file string, n ast.Node) {
		if text, ok := n.(*ast.BasicLit); ok && !strings.Contains(file, "/internal/app/") && flag.MatchString(text.Value) {
			t.Errorf("%s names a flag: %s", file, text.Value)
		}
	}, "../internal/...", "../drivers/...")
}

func TestTheLoopReadsNoClockAndDoesNoIO(t *testing.T) {
	for _, name := range list(t, "-f", `{{join .Imports " "}}`, "../wordclock", "../jitterfilter") {
		if !slices.Contains([]string{"cmp", "errors", "fmt", "math", "slices", "time"}, name) {
			t.Errorf("wordclock or jitterfilter imports %s", name)
		}
	}
	allowed := map[string]string{
		"time": "Duration|Nanosecond|Microsecond|Millisecond|Second|Minute|Hour", "fmt": "Sprint|Sprintf|Errorf", "hostclock": "Reading",
		"os": "", "net": "", "rand": "",
	}
	inspect(t, func(file string, n ast.Node) {
		switch n := n.(type) {
		case *ast.GoStmt:
			t.Errorf("%s starts a goroutine", file)
		case *ast.ImportSpec:
			if n.Name != nil {
				t.Errorf("%s renames an import, which hides its use from this test", file)
			}
		case *ast.SelectorExpr:
			from, _ := n.X.(*ast.Ident)
			if names, limited := allowed[from.String()]; limited && !slices.Contains(strings.Split(names, "|"), n.Sel.Name) {
				t.Errorf("%s uses %s.%s", file, from, n.Sel)
			}
		}
	}, "../wordclock", "../jitterfilter", "../internal/receiver/...", "../internal/timing/...", "../internal/dsp/...")
}

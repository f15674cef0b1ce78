//go:build linux

package compat

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"strings"
	"testing"
)

// Each line of the list is one thing that a program may rely on. An interface is one line with all
// its methods, since one more would break every type that implements it.
func TestExportedAPI(t *testing.T) {
	t.Parallel()
	out, err := goTool("list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", "./wordclock/...", "./jitterfilter/...", "./drivers/...")
	must(t, err)
	exports := make(map[string]string)
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	var lines []string
	for path := range exports {
		if !strings.HasPrefix(path, "clocklink/") || strings.Contains(path+"/", "/internal/") {
			continue
		}
		pkg, err := compiled.Import(path)
		must(t, err)
		for _, name := range pkg.Scope().Names() {
			if token.IsExported(name) {
				lines = append(lines, describe(path+"."+name, pkg.Scope().Lookup(name))...)
			}
		}
	}
	keeps(t, "api", lines)
}

func describe(name string, object types.Object) []string {
	switch o := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("%s const %s = %s", name, spell(o.Type()), o.Val().ExactString())}
	case *types.Var:
		return []string{name + " var " + spell(o.Type())}
	case *types.Func:
		return []string{name + " " + spell(o.Type())}
	}
	return describeType(name, object.Type())
}

func describeType(name string, t types.Type) (lines []string) {
	switch u := t.Underlying().(type) {
	case *types.Interface:
		var methods []string
		for m := range u.Methods() {
			methods = append(methods, m.Name()+" "+spell(m.Type()))
		}
		return []string{fmt.Sprintf("%s type interface { %s }", name, strings.Join(methods, "; "))}
	case *types.Struct:
		lines = append(lines, name+" type struct")
		plain := true // a value, and not an object with a state of its own
		for f := range u.Fields() {
			plain = plain && f.Exported()
			if f.Exported() {
				lines = append(lines, fmt.Sprintf("%s.%s field %s", name, f.Name(), spell(f.Type())))
			}
		}
		if plain && types.Comparable(t) {
			lines = append(lines, name+" is comparable")
		}
	default:
		lines = append(lines, name+" type "+spell(u))
	}
	for kind, receiver := range map[string]types.Type{"value": t, "pointer": types.NewPointer(t)} {
		for m := range types.NewMethodSet(receiver).Methods() {
			if m.Obj().Exported() {
				lines = append(lines, fmt.Sprintf("%s.%s on a %s %s", name, m.Obj().Name(), kind, spell(m.Type())))
			}
		}
	}
	return lines
}

// spell writes a type without the names of parameters, which may change.
func spell(t types.Type) string { return types.TypeString(unnamed(t), nil) }

func unnamed(t types.Type) types.Type {
	s, ok := types.Unalias(t).(*types.Signature)
	if !ok {
		return types.Unalias(t)
	}
	bare := func(tuple *types.Tuple) *types.Tuple {
		var all []*types.Var
		for v := range tuple.Variables() {
			all = append(all, types.NewParam(token.NoPos, nil, "", unnamed(v.Type())))
		}
		return types.NewTuple(all...)
	}
	return types.NewSignatureType(nil, nil, nil, bare(s.Params()), bare(s.Results()), s.Variadic())
}

package sim

import (
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var negate = flag.Int("negate", 0, "negate so many conditions of package cluster, one at a time, and count those that a test notices")

// condition is the text of an if, a for or a case, by its place in a file.
type condition struct {
	from, to token.Position
	source   string
}

func (c condition) text() string { return c.source[c.from.Offset:c.to.Offset] }

func (c condition) negated() string {
	return c.source[:c.from.Offset] + "!(" + c.text() + ")" + c.source[c.to.Offset:]
}

func conditionsOf(t *testing.T, path string) (conditions []condition) {
	source, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	files := token.NewFileSet()
	tree, err := parser.ParseFile(files, path, source, 0)
	if err != nil {
		t.Fatal(err)
	}
	add := func(expressions ...ast.Expr) {
		for _, e := range expressions {
			if e != nil {
				conditions = append(conditions, condition{files.Position(e.Pos()), files.Position(e.End()), string(source)})
			}
		}
	}
	for node := range ast.Preorder(tree) {
		switch node := node.(type) {
		case *ast.IfStmt:
			add(node.Cond)
		case *ast.ForStmt:
			add(node.Cond)
		case *ast.SwitchStmt:
			for _, clause := range node.Body.List {
				if node.Tag == nil {
					add(clause.(*ast.CaseClause).List...)
				}
			}
		}
	}
	return conditions
}

// A condition whose negation no test notices is either needless or untested.
func TestNegatedConditions(t *testing.T) {
	if *negate == 0 {
		t.Skip("takes some seconds for each condition: pass -negate 100")
	}
	var conditions []condition
	paths, _ := filepath.Glob("../cluster/*.go")
	for _, path := range paths {
		if !strings.HasSuffix(path, "_test.go") {
			conditions = append(conditions, conditionsOf(t, path)...)
		}
	}
	args := []string{"-failfast", "-timeout=2m", "-p=1", ".", "../cluster", "../../coordinator"}
	if output, passed := testMutant(t, conditions[0].from.Filename, conditions[0].source, args...); !passed {
		t.Fatalf("the tests fail with no mutant:\n%s", output)
	}
	caught, chosen := 0, rand.New(rand.NewPCG(1, 0)).Perm(len(conditions))[:min(*negate, len(conditions))]
	for _, k := range chosen {
		c := conditions[k]
		if _, passed := testMutant(t, c.from.Filename, c.negated(), args...); passed {
			fmt.Printf("unnoticed: %s: %s\n", c.from, c.text())
		} else {
			caught++
		}
	}
	fmt.Printf("caught %d of %d, drawn from %d\n", caught, len(chosen), len(conditions))
	if 10*caught < 8*len(chosen) {
		t.Error("fewer than 80% were caught")
	}
}

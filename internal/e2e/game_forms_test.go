//go:build unix

package e2e

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/polyak-solver/polyak/internal/npy"
	"github.com/polyak-solver/polyak/shard"
)

func gameFile(name string) string { return filepath.Join(root, "internal/e2e/testdata/games", name) }

func solutionOf(dir string) []float64 { return must(npy.ReadVector(filepath.Join(dir, "x.npy"))) }

func nearSolution(t *testing.T, dir string, want []float64, tolerance float64) {
	t.Helper()
	got := solutionOf(dir)
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance*max(math.Abs(b), 0.01) }) {
		t.Errorf("x is %.8g, want %.8g", got, want)
	}
}

func expectedOfGames(t *testing.T) (expected map[string][]float64) {
	check(t, json.Unmarshal(must(os.ReadFile(gameFile("expected.json"))), &expected))
	return expected
}

// gameTable is a table that can be written in each format. A column's rows have one entry, unless it is a list.
type gameTable []gameColumn

type gameColumn struct {
	name   string
	isList bool
	rows   [][]float64
}

func readGameTable(path string) (table gameTable) {
	if filepath.Ext(path) == ".csv" { // of one row
		lines := strings.Fields(string(must(os.ReadFile(path))))
		for j, name := range strings.Split(lines[0], ",") {
			value := must(strconv.ParseFloat(strings.Split(lines[1], ",")[j], 64))
			table = append(table, gameColumn{name, false, slices.Repeat([][]float64{{value}}, 200)})
		}
		return table
	}
	archive := must(zip.OpenReader(path))
	defer archive.Close()
	for _, entry := range archive.File {
		r := must(entry.Open())
		h := must(npy.ReadHeader(r))
		values := make([]float64, h.Len())
		h.Decode(values, must(io.ReadAll(r)))
		table = append(table, gameColumn{strings.TrimSuffix(entry.Name, ".npy"), len(h.Shape) == 2, slices.Collect(slices.Chunk(values, h.Len()/h.Shape[0]))})
	}
	return table
}

// csv adds a column that differs in every row, which is an error unless a game leaves it unread or asks for its values.
func (table gameTable) csv() string {
	var text strings.Builder
	for _, c := range table {
		for k := range c.rows[0] {
			if text.WriteString(c.name); c.isList {
				fmt.Fprintf(&text, "[%d]", k)
			}
			text.WriteString(",")
		}
	}
	text.WriteString("id\n")
	for i := range table[0].rows {
		for _, c := range table {
			for _, v := range c.rows[i] {
				fmt.Fprint(&text, v, ",")
			}
		}
		fmt.Fprintf(&text, "r%d\n", i)
	}
	return text.String()
}

func (table gameTable) parquet(t *testing.T) string {
	group := parquet.Group{}
	for _, c := range table {
		if group[c.name] = parquet.Leaf(parquet.DoubleType); c.isList {
			group[c.name] = parquet.List(group[c.name])
		}
	}
	var file bytes.Buffer
	w := parquet.NewWriter(&file, parquet.NewSchema("table", group))
	for i := range table[0].rows {
		row := map[string]any{}
		for _, c := range table {
			if row[c.name] = c.rows[i][0]; c.isList {
				row[c.name] = c.rows[i]
			}
		}
		check(t, w.Write(row))
	}
	check(t, w.Close())
	return file.String()
}

func (table gameTable) npz(t *testing.T) string {
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	for _, c := range table {
		shape := []int{len(c.rows)}
		if c.isList {
			shape = append(shape, len(c.rows[0]))
		}
		check(t, npy.Write(must(w.Create(c.name+".npy")), slices.Concat(c.rows...), shape...))
	}
	check(t, w.Close())
	return file.String()
}

func TestSmoothGamesMatchTheirAnswersFromEveryForm(t *testing.T) {
	t.Parallel()
	for name, want := range expectedOfGames(t) {
		source, flags := name+".npz", []string{"--tol", "1e-9"}
		switch name {
		case "screening":
			source = "logistic.npz"
		case "cournot":
			source = "cournot.csv"
		case "charging":
			flags = append(flags, "--set", gameFile("charging-params.npz"))
		}
		game, table := gameFile(name+".game"), readGameTable(gameFile(source))
		shardsFor := func(t *testing.T, game string) string {
			dir := t.TempDir()
			start(t, "shard", write(t, "t.csv", table.csv()), "--for", game, "--out", dir).finish(0)
			return dir
		}
		for form, prepare := range map[string]func(*testing.T) (game, data string){
			"CSV":     func(t *testing.T) (string, string) { return game, write(t, "t.csv", table.csv()) },
			"Parquet": func(t *testing.T) (string, string) { return game, write(t, "t.parquet", table.parquet(t)) },
			"npz":     func(t *testing.T) (string, string) { return game, write(t, "t.npz", table.npz(t)) },
			"shards":  func(t *testing.T) (string, string) { return game, shardsFor(t, game) },
			"sparse": func(t *testing.T) (string, string) {
				wider := write(t, "wider.game", string(must(os.ReadFile(game)))+`output("ids", mean(sum(onehot("id"))))`)
				dir := shardsFor(t, wider)
				data := must(shard.Open(dir))
				defer data.Close()
				if !must(data.Shard(0)).Matrix.Sparse() {
					t.Error("the shards are dense")
				}
				return wider, dir
			},
		} {
			t.Run(name+"/"+form, func(t *testing.T) {
				game, data := prepare(t)
				out := t.TempDir()
				start(t, append([]string{"solve", game, data, "--out", out}, flags...)...).finish(0)
				nearSolution(t, out, want, 1e-4)
			})
		}
	}
}

func TestAGameOnSparseFeaturesMatchesTheBuiltIn(t *testing.T) {
	t.Parallel()
	data, builtIn, written := sparseData(t, 1000, 400), t.TempDir(), t.TempDir()
	text := strings.NewReplacer(`columns("x")`, "features()", `column("y")`, "label()").Replace(string(must(os.ReadFile(gameFile("logistic.game")))))
	start(t, "solve", "logistic", data, "--l2", "0.01", "--tol", "1e-10", "--out", builtIn).finish(0)
	start(t, "solve", write(t, "f.game", text), data, "--set", "l2=0.01", "--tol", "1e-10", "--out", written).finish(0)
	nearSolution(t, written, solutionOf(builtIn), 1e-5)
}

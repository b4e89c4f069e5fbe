package game_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/game/record"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/shard"
)

func TestSparseRowsChooseAsDenseOnesDo(t *testing.T) {
	const rows, options = 300, 24
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(count int, from ...float64) (v []float64) {
		for range count {
			v = append(v, from[random.IntN(len(from))])
		}
		return v
	}
	// Few distinct values make ties. The rows range from empty to full, and some have only one sign.
	var all, nonzeros []float64
	sparse := kernel.Matrix{Rows: rows, Cols: options, Divisor: 1, Start: []uint32{0}}
	for i := range rows {
		row := draw(options, [][]float64{{1, 2, 0.1}, {-1, -2}, {-2, -1, 1, 2}}[i%3]...)
		for j, v := range row {
			if random.Float64() < []float64{0, 0.1, 0.5, 0.95, 1}[i%5] {
				sparse.Index, nonzeros = append(sparse.Index, uint32(j)), append(nonzeros, v)
			} else {
				row[j] = 0
			}
		}
		all, sparse.Start = append(all, row...), append(sparse.Start, uint32(len(nonzeros)))
	}
	sparse.Values = kernel.Bytes(nonzeros)
	dense := kernel.Matrix{Rows: rows, Cols: options, Divisor: 1, Values: kernel.Bytes(all)}
	points := [][]float64{draw(options, 0.5, 1), draw(options, -0.5, -1), draw(options, -1, 0, 0.5, 1), draw(options, 0), draw(options, 1), draw(options, 1)}
	points[4][5], points[5][5] = math.Inf(1), math.NaN()

	data := bids(t, 10, options, 0.3, false, unrounded)
	for v, fuses := range map[string]bool{
		"V * p": true, "V": true, "-V * p": true, "-(p * V)": true, "V[2:-3] * p[2:-3]": true, "V * p[5]": true,
		"V - p": false, "V * p / 3": false, "V[::-1] * p": false, "V * V": false,
	} {
		score := func(v string, x []float64, table *kernel.Matrix) (outputs []string, fused bool) {
			text := "V = features(); p = var('p', V); minimize(p, mean(V @ p) + p @ p); " +
				"output('a', max($)); output('b', argmax($)); output('c', min($)); output('d', argmin($))"
			s, err := calibrated(t, lines(strings.ReplaceAll(text, "$", v)), data).Scorer(x, &record.Game{Answered: true})
			must(t, err)
			if !slices.Contains(s.Features, true) {
				t.Fatalf("%s: predict would read no column", v)
			}
			dst := make([]float64, 4*rows)
			s.Score(dst, table, make([]float64, rows))
			for row := range slices.Chunk(dst, 4) {
				outputs = append(outputs, fmt.Sprint(row)) // which tells −0 from 0, and has one NaN
			}
			return outputs, s.RowNumbers() < options
		}
		for _, x := range points {
			want, _ := score("where(label() < 99, "+v+", 0)", x, &dense) // the where hides the options
			for _, table := range []*kernel.Matrix{&sparse, &dense} {
				got, fused := score(v, x, table)
				if fused != fuses {
					t.Fatalf("%s: fused is %v", v, fused)
				}
				for i := range got {
					if got[i] != want[i] {
						t.Fatalf("%s at %v, for the row %v: got %s, want %s", v, x, all[i*options:][:options], got[i], want[i])
					}
				}
			}
		}
	}
}

func TestAWideChoiceCompilesWithoutItsRows(t *testing.T) {
	data := bids(t, 10, 520, 0.05, false, unrounded)
	rowless := &shard.Dataset{Manifest: shard.Manifest{Rows: 10, Schema: data.Schema}} // as predict has it
	_, err := newProblem(lines("V = features(); p = var('p', V); minimize(p, mean(max(V * p)) + p @ p)"), rowless)
	must(t, err)
}

package table

import (
	"archive/zip"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/shard"
)

func TestUnusedArraysAreNamed(t *testing.T) {
	v := numbers(0, 1, 1)
	for _, content := range []string{npz(zip.Store, "X", v, "y", v, "w", v), sparseColumn("y", v, "w", v)} {
		checkNote(t, mustRead(t, Options{}, content).Notes, `arrays that are not used: "w"`)
	}
}

func TestRowsAndColumnsThatMayBeNoDataGetANote(t *testing.T) {
	checkNote(t, mustRead(t, Options{}, "x,c,y\n1,a,2\n2,a,3\n3,b,5\n4,b,1\n10,Total,11\n").Notes, `line 6: column "c" has "Total"`)
	checkNote(t, mustRead(t, asGame, "bid,low,high\n10,30,25\n20,22,40\n").Notes, `column "bid" counts as payoffs`)
}

func TestNewWordsAreForgivenOrNamed(t *testing.T) {
	stored := mustRead(t, Options{}, "city,size,y\nNew York,M,yes\nOslo,m,no\nOslo,XL,no\nOslo,xl,no\n").Schema
	content := "city,size,extra,y\nnew\u00a0 YORK,M,1,Yes\nParis,Xl,1,no\n"
	checkApplied(t, stored, content, "yes 0:1 2:1", "no")
	notes, err := Apply(t.Context(), []string{"-"}, stored, Options{Stdin: strings.NewReader(content)}, func(Sample) error { return nil })
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`as "New York"`, `label "y" differs`, `have: "Paris"`, `have: "Xl"`, `does not use: "extra"`} {
		checkNote(t, notes, want)
	}
}

func TestALoneHugeCellGetsANote(t *testing.T) {
	const rows = 3000
	for _, huge := range [][]int{{}, {0}, {2500}, {700, 2500}} {
		x := drawn(2*rows, func(rng *rand.Rand, i int) float64 { return (1 + rng.Float64()) * math.Pow(1e9, float64(1-i%2)) })
		for _, row := range huge {
			x[2*row+1] = -99999992
		}
		var csv, libsvm strings.Builder
		for i := range rows {
			fmt.Fprintf(&csv, "%f,%f,%d\n", x[2*i], x[2*i+1], i%2)
			fmt.Fprintf(&libsvm, "%d 1:%f 2:%f\n", i%2, x[2*i], x[2*i+1])
		}
		y := numbers(drawn(rows, below(2))...)
		for name, content := range map[string]string{
			"CSV": csv.String(), "LIBSVM": libsvm.String(),
			"float64":    npz(zip.Store, "X", floatArray("3000, 2", x...), "y", y),
			"float32":    npz(zip.Store, "X", npyFile("<f4", "3000, 2", false, converted[float32](x)), "y", y),
			"compressed": npz(zip.Deflate, "X", floatArray("3000, 2", x...), "y", y),
		} {
			t.Run(fmt.Sprint(name, huge), func(t *testing.T) {
				if notes := notesAfterCutting(t, content); len(huge) == 1 {
					checkNote(t, notes, fmt.Sprintf(` %d: -99999992 in column "2"`, huge[0]+1))
				} else if len(notes) > 0 {
					t.Errorf("got %q", notes)
				}
			})
		}
	}
}

func notesAfterCutting(t *testing.T, content string) []string {
	data, err := Read(t.Context(), []string{"-"}, Options{Stdin: strings.NewReader(content)})
	if err != nil {
		t.Fatal(err)
	}
	defer data.Close()
	shards, err := shard.Build(t.Context(), &data.Source)
	if err != nil {
		t.Fatal(err)
	}
	defer shards.Close()
	return data.Notes
}

func TestLongDoublesOfBothKinds(t *testing.T) {
	const padding = 0x3ff0_1234_5678 << 16
	for name, c := range map[string]struct {
		descr string
		words []uint64
		want  [2]float64
	}{
		"x86":               {"<f16", []uint64{1 << 63, 0x3fff, 5 << 61, 0xc000}, [2]float64{1, -2.5}},
		"x86 with padding":  {"<f16", []uint64{0, padding, 5 << 61, padding | 0xc000}, [2]float64{0, -2.5}},
		"ARM":               {"<f16", []uint64{0, 0x3fff << 48, 0, 0xc0004 << 44}, [2]float64{1, -2.5}},
		"ARM with fraction": {"<f16", []uint64{0, 0, 0x999999999999999a, 0x3ffb999999999999}, [2]float64{0, 0.1}},
		"big-endian":        {">f16", []uint64{0x3fff << 48, 0, 0xc0004 << 44, 0}, [2]float64{1, -2.5}},
	} {
		u := mustRead(t, Options{}, withX(npyFile(c.descr, "2,", false, c.words)))
		if got := [2]float64{u.rows[0][0], u.rows[1][0]}; got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

package table

import (
	"bytes"
	"compress/gzip"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/schema"
)

func market(kind string, lines ...string) string {
	return "%%MatrixMarket matrix " + kind + "\n" + strings.Join(lines, "\n") + "\n"
}

func TestMatrixMarketIsUnderstood(t *testing.T) {
	game := fixture(t, "game.mtx")
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(game))
	_ = w.Close()
	for text, want := range map[string][]float64{
		game:                                   {2.5, 1.5, 1, 3},
		packed.String():                        {2.5, 1.5, 1, 3},
		strings.ReplaceAll(game, "\n", "\r\n"): {2.5, 1.5, 1, 3},
		market("Coordinate REAL General", "%"+strings.Repeat("x", 1<<17), "", " 2\t2 3", "2 1 1.5D+1 % late", "% gap", "2 1 -5", "1 1 0"): {0, 0, 10, 0},
		market("coordinate pattern symmetric", "2 2 2", "1 1", "2 1"):                                                                     {1, 1, 1, 0},
		market("coordinate integer skew-symmetric", "2 2 1", "1 2 4"):                                                                     {0, 4, -4, 0},
		market("array real general", "2 3", "1", "2", "3", "4", "5", "6"):                                                                 {1, 3, 5, 2, 4, 6},
		market("array real symmetric", "2 2", "1", "2", "3"):                                                                              {1, 2, 2, 3},
		market("array real skew-symmetric", "3 3", "1", "2", "3"):                                                                         {0, -1, -2, 1, 0, -3, 2, 3, 0},
	} {
		if u := mustRead(t, Options{Layout: schema.Matrix}, text); !slices.Equal(u.rows[0], append(want, 0)) || u.Notes != nil {
			t.Errorf("%.100q: got %v and %q, want %v", text, u.rows, u.Notes, want)
		}
	}
	if u := mustRead(t, Options{Label: "1"}, strings.TrimSpace(game)); len(u.Notes) != 1 {
		t.Errorf("a last line that may be cut got the notes %q", u.Notes)
	}
}

func TestBadMatrixMarketIsRefusedWithItsLineAndCause(t *testing.T) {
	const general = "coordinate real general"
	checkRefusals(t, map[string]refusal{
		"line 1: the matrix is complex":                      {text: market("coordinate complex hermitian", "1 1 1", "1 1 1 0")},
		`line 1: the banner has "lower"`:                     {text: market("coordinate real lower")},
		"the file ends before the line with the size":        {text: market(general)},
		`line 2: "2 2" is no size line`:                      {text: market(general, "2 2")},
		"line 2: the matrix is 2 × 3, and the symmetry":      {text: market("array real symmetric", "2 3")},
		`line 3: the row "0" is no whole number from 1 to 2`: {text: market(general, "2 2 1", "0 1 1")},
		`line 3: the column "3"`:                             {text: market(general, "2 2 1", "1 3 1")},
		`line 3: the column "1.5"`:                           {text: market(general, "2 2 1", "1 1.5")},
		`line 3: "1 1" is no entry`:                          {text: market(general, "2 2 1", "1 1")},
		`line 3: "1 1 1 1" is no entry`:                      {text: market(general, "2 2 1", "1 1 1 1")},
		`line 3: the value "nan"`:                            {text: market(general, "2 2 1", "1 1 nan")},
		`line 3: the value "1e999"`:                          {text: market(general, "2 2 1", "1 1 1e999")},
		`line 3: the value "1,5"`:                            {text: market(general, "2 2 1", "1 1 1,5")},
		`line 3: the value "1.5" is not whole`:               {text: market("array integer general", "1 1", "1.5")},
		"line 3: the file ends after 1 of the 2 entries":     {text: market(general, "2 2 2", "1 1 1")},
		"line 4: there are more entries than the 1":          {text: market(general, "2 2 1", "1 1 1", "2 2 1")},
		"line 4: this entry and that of line 3":              {text: market("coordinate real symmetric", "2 2 2", "2 1 1", "1 2 1")},
		"line 3: the diagonal has 1":                         {text: market("coordinate real skew-symmetric", "2 2 1", "1 1 1")},
		"comes to +Inf":                                      {market(general, "2 2 2", "1 1 1e308", "1 1 1e308"), Options{Label: "2"}},
		"name a column with --label":                         {text: market(general, "2 2 1", "1 1 1")},
	})
}

func FuzzMatrixMarket(f *testing.F) {
	f.Add(fixture(f, "game.mtx"))
	f.Add(market("coordinate pattern symmetric", "% note", "3 3 2", "1 1", "3 2"))
	f.Add(market("array integer skew-symmetric", "3 3", "1", "2", "3d0"))
	f.Fuzz(func(t *testing.T, text string) {
		data, err := Read(t.Context(), []string{"-"}, Options{Format: "mtx", Label: "1", Stdin: strings.NewReader(text)})
		if err != nil && !strings.Contains(err.Error(), "standard input") {
			t.Fatalf("the error does not name the file: %v", err)
		} else if err != nil {
			return
		}
		defer data.Close()
		if data.Rows > 30 || data.Schema.Features > 30 {
			return
		}
		// A table and a game must find the same matrix.
		var entries []float64
		for _, row := range mustRead(t, Options{Label: "1"}, text).rows {
			entries = append(append(entries, row[len(row)-1]), row[:len(row)-1]...)
		}
		if game := mustRead(t, Options{Layout: schema.Matrix}, text).rows[0]; !slices.Equal(game, append(entries, 0)) {
			t.Fatalf("the game is %v, and the table %v", game, entries)
		}
	})
}

package shard

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/sample"
)

func TestSamplingIsUniformWithReplacementAcrossUnevenShards(t *testing.T) {
	const n, size, draws = 60, 25, 20000
	shardRows, counts := []int{1, 37, 2, 20}, make([]uint32, 4)
	var sampler Sampler
	hits, distinct := make([]float64, n), 0
	for draw := range uint64(draws) {
		sampler.Counts(counts, shardRows, size, 9, draw)
		first, seen := 0, map[int]bool{}
		for i, count := range counts {
			rows := make([]int32, count)
			sampler.Rows(rows, shardRows[i], i, 9, draw)
			for _, row := range rows {
				hits[first+int(row)]++
				seen[first+int(row)] = true
			}
			first += shardRows[i]
		}
		distinct += len(seen)
	}
	statistic, expected := 0.0, float64(size*draws)/n
	for _, h := range hits {
		statistic += (h - expected) * (h - expected) / expected
	}
	if p := (distuv.ChiSquared{K: n - 1}).Survival(statistic); p < 1e-3 || p > 1-1e-3 {
		t.Errorf("χ² = %g, p = %g", statistic, p)
	}
	if got, want := float64(distinct)/draws, n*(1-math.Pow(1-1.0/n, size)); math.Abs(got-want) > 0.05 {
		t.Errorf("a batch has %g different rows, and independent draws give %g", got, want)
	}
}

func denseRow(m *kernel.Matrix, i int) []float64 {
	row := make([]float64, m.Cols)
	m.Moments([]int32{int32(i)}, []float64{1}, row, make([]float64, m.Cols))
	return row
}

func TestShardsKeepEveryValueInTheNarrowestStorage(t *testing.T) {
	for name, c := range map[string]struct {
		change  func(float64) float64
		storage kernel.Storage
	}{
		"any":    {func(v float64) float64 { return v }, kernel.Float64},
		"single": {func(v float64) float64 { return float64(float32(v)) }, kernel.Float32},
		"counts": {func(v float64) float64 { return math.Ceil(20 * math.Abs(v)) }, kernel.Uint8},
		"pixels": {func(v float64) float64 { return math.Ceil(3*math.Abs(v)) / 255 }, kernel.Uint8},
	} {
		for _, density := range []float64{1, 0.05} {
			encoding, rows := sample.Table(1, 101, 50, density)
			for _, row := range rows {
				for e, v := range row.Values {
					row.Values[e] = c.change(v)
				}
			}
			data := writeAndOpen(t, sample.Rows(encoding, rows))
			for i := range data.Shards {
				s, err := data.Shard(i)
				if err != nil || s.Matrix.Storage != c.storage || s.Matrix.Sparse() != (density < 1) {
					t.Fatalf("%s at density %g: %v, %+v", name, density, err, data.Shards[i])
				}
				checkRows(t, s, rows[:s.Matrix.Rows])
				rows = rows[s.Matrix.Rows:]
			}
			if len(rows) > 0 {
				t.Errorf("%s: %d rows were lost", name, len(rows))
			}
		}
	}
}

func checkRows(t *testing.T, s *Shard, rows []model.Row) {
	t.Helper()
	for k, row := range rows {
		want := make([]float64, s.Matrix.Cols)
		if !row.Sparse {
			copy(want, row.Values)
		}
		for e, j := range row.Index {
			want[j] = row.Values[e]
		}
		same := slices.EqualFunc(denseRow(&s.Matrix, k), want, func(a, b float64) bool { return math.Abs(a-b) <= 4e-16*math.Abs(b) })
		if !same || s.Labels[k] != row.Label || s.Groups[k] != row.Group {
			t.Fatalf("row %d came back changed", k)
		}
	}
}

func writeAndOpen(t testing.TB, source *model.Source) *Dataset {
	t.Helper()
	dir := t.TempDir()
	if _, err := Write(t.Context(), source, dir, 0); err != nil {
		t.Fatal(err)
	}
	data, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = data.Close() })
	return data
}

func TestADamagedShardIsNamedAndRefused(t *testing.T) {
	data := writeAndOpen(t, sample.Rows(sample.Table(2, 40, 30, 0.1)))
	path := filepath.Join(data.dir, data.Shards[0].File)
	whole, _ := os.ReadFile(path)
	other, _ := os.ReadFile(filepath.Join(data.dir, data.Shards[1].File))
	damaged := [][]byte{other, nil, whole[:10], whole[:len(whole)-1]}
	for i := range whole {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 0x10
		damaged = append(damaged, flipped)
	}
	for i, content := range damaged {
		if err := os.WriteFile(path, content, 0o666); err != nil {
			t.Fatal(err)
		}
		if _, err := data.Shard(0); err == nil || !strings.Contains(err.Error(), path) {
			t.Fatalf("damage %d: %v", i, err)
		}
	}
}

func FuzzShard(f *testing.F) {
	for _, density := range []float64{1, 0.1} {
		data := writeAndOpen(f, sample.Rows(sample.Table(3, 24, 9, density)))
		image, _ := os.ReadFile(filepath.Join(data.dir, data.Shards[0].File))
		f.Add(image)
	}
	f.Fuzz(func(t *testing.T, given []byte) {
		image := kernel.Bytes(make([]float64, len(given)/8+1))[:len(given)] // aligned, as a mapping is
		if copy(image, given) >= headerSize {
			binary.LittleEndian.PutUint64(image[checksumAt:], checksum(image))
		}
		s, _, err := decode(image)
		if err != nil || s.Matrix.Cols > 1<<16 {
			return
		}
		if len(s.Labels) != s.Matrix.Rows {
			t.Fatalf("%d labels for %d rows", len(s.Labels), s.Matrix.Rows)
		}
		for i := range s.Matrix.Rows {
			denseRow(&s.Matrix, i) // panics on an index out of range
		}
	})
}

func FuzzManifest(f *testing.F) {
	text, _ := os.ReadFile(filepath.Join(writeAndOpen(f, sample.Rows(sample.Table(3, 9, 2, 1))).dir, manifestName))
	f.Add(text)
	f.Fuzz(func(t *testing.T, text []byte) {
		m, err := decodeManifest(text)
		if err == nil && slices.ContainsFunc(m.Shards, func(e Entry) bool { return !filepath.IsLocal(e.File) || e.Rows < 1 }) {
			t.Fatalf("it accepted %+v", m.Shards)
		}
	})
}

func TestAShardThatIsCheckedOftenMovesIntoMemory(t *testing.T) {
	data := writeAndOpen(t, sample.Rows(sample.Table(1, 100, 5, 1)))
	mapped, err := data.Shard(0)
	if err != nil {
		t.Fatal(err)
	}
	want := bytes.Clone(mapped.Matrix.Values)
	for range 2 * leastChecks {
		data.Revision(0)
	}
	// A sum that was reading the mapping must be done again, since nothing now watches the file.
	if data.Revision(0) != 1 {
		t.Fatalf("the revision is %d", data.Revision(0))
	}
	if err := os.Truncate(filepath.Join(data.dir, data.Shards[0].File), 1); err != nil {
		t.Fatal(err)
	}
	if s, err := data.Shard(0); err != nil || !bytes.Equal(s.Matrix.Values, want) || data.Revision(0) != 1 {
		t.Errorf("the copy did not outlast its file: %v", err)
	}
}

package table

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/format"
)

func parquetFile[T any](t testing.TB, rows []T, options ...parquet.WriterOption) string {
	t.Helper()
	var file bytes.Buffer
	w := parquet.NewGenericWriter[T](&file, options...)
	for i := range rows { // pages end only between calls
		if _, err := w.Write(rows[i : i+1]); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func checkSameTable(t *testing.T, options Options, file, text string) {
	t.Helper()
	got, err := read(t, options, file)
	want, textErr := read(t, options, text)
	if err != nil || textErr != nil {
		t.Fatal(err, textErr)
	}
	if got.Schema.Format = "csv"; !reflect.DeepEqual(got.Schema, want.Schema) || !reflect.DeepEqual(got.rows, want.rows) {
		t.Errorf("got %q and %v, want %q and %v", got.names, got.rows[:2], want.names, want.rows[:2])
	}
}

type mixedRow struct {
	Plain    *float64  `parquet:"plain"`
	Split    float32   `parquet:"split,split"`
	Indexed  *int32    `parquet:"indexed,dict"`
	Delta    int64     `parquet:"delta,delta"`
	Narrow   int32     `parquet:"narrow,delta"`
	Unsigned uint64    `parquet:"unsigned"`
	Count    uint32    `parquet:"count"`
	Price    int64     `parquet:"price,decimal(2:18)"`
	Flag     *bool     `parquet:"flag"`
	Colour   *string   `parquet:"colour,dict"`
	Prefixed string    `parquet:"prefixed,delta"`
	Digits   string    `parquet:"digits"`
	Vector   []float64 `parquet:"v,list"`
	Label    string    `parquet:"y,plain"`
}

// mixedTable has every encoding, and comes with its CSV.
func mixedTable(n int) (rows []mixedRow, text string) {
	random := rand.New(rand.NewPCG(1, 2))
	var csv strings.Builder
	csv.WriteString("plain,split,indexed,delta,narrow,unsigned,count,price,flag,colour,prefixed,digits,v[0],v[1],v[2],y\n")
	for i := range n {
		r := mixedRow{
			Split: float32(i) / 8, Delta: int64(random.Uint64()) >> (i / 128 % 64), Narrow: int32(random.Uint32()), Unsigned: random.Uint64(),
			Count: random.Uint32(), Price: random.Int64N(2e17)>>(i%50) - 500, Prefixed: fmt.Sprint("kind", i%3), Digits: fmt.Sprint(i, ".5"),
			Vector: []float64{random.Float64(), float64(i), -1}, Label: []string{"no", "yes"}[i%2],
		}
		cells := []any{"", "", "", ""}
		if i%7 != 3 {
			r.Plain, r.Indexed, r.Flag, r.Colour = new(random.NormFloat64()), new(int32(i%11-5)), new(i%3 == 0), new([]string{"red", "", " blue"}[i%3])
			if i%10 == 5 {
				*r.Plain = wordCell(1) // a NaN, whose payload must not pass for a word
			}
			cells = []any{*r.Plain, *r.Indexed, map[bool]string{true: "True", false: "False"}[*r.Flag], *r.Colour}
		}
		fmt.Fprintf(&csv, "%v,%v,%v,%d,%d,%d,%d,%de-2,%s,%s,%s,%s,%v,%d,-1,%s\n", cells[0], float64(r.Split), cells[1], r.Delta, r.Narrow,
			r.Unsigned, r.Count, r.Price, cells[2], cells[3], r.Prefixed, r.Digits, r.Vector[0], i, r.Label)
		rows = append(rows, r)
	}
	return rows, csv.String()
}

var parquetCodecs = []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Zstd, &parquet.Lz4Raw, &parquet.Brotli}

func TestParquetGivesTheRowsOfItsCSV(t *testing.T) {
	rows, text := mixedTable(9000)
	for i, codec := range parquetCodecs {
		t.Run(codec.String(), func(t *testing.T) {
			file := parquetFile(t, rows, parquet.Compression(codec), parquet.DataPageVersion(1+i%2), parquet.PageBufferSize(3000), parquet.MaxRowsPerRowGroup(5000))
			checkSameTable(t, Options{Missing: "mean"}, file, text)
		})
	}
	file := parquetFile(t, rows)
	checkSameTable(t, Options{Missing: "drop", Text: []string{"indexed"}, Group: []string{"flag"}, Label: "v[1]", Drop: []string{"v[0],2"}}, file, text)
	checkSameTable(t, Options{Drop: []string{"plain,indexed"}}, file, text)
	checkRefusals(t, map[string]refusal{`row 4: column "plain" has a missing value`: {text: file}})
}

type pair struct {
	X float64 `parquet:"x"`
	Y int32   `parquet:"y"`
}

func TestParquetTypesAreUnderstood(t *testing.T) {
	type fixed struct {
		Half [2]byte  `parquet:"half"`
		Wide [16]byte `parquet:"wide,decimal(3:38)"`
		Y    int32    `parquet:"y"`
	}
	minusOne := [16]byte(bytes.Repeat([]byte{255}, 16))
	halves := withFooter(t, parquetFile(t, []fixed{{[2]byte{0, 0xbe}, minusOne, 0}, {[2]byte{1, 0}, [16]byte{7: 1}, 1}, {Half: [2]byte{1, 0x7e}}}),
		func(m *format.FileMetaData) { m.Schema[1].LogicalType.Value = &format.Float16Type{} })
	type indexed struct {
		X     float64 `parquet:"x"`
		Y     int32   `parquet:"y"`
		Year  int64   `parquet:"year"`
		Index int64   `parquet:"__index_level_1__"`
	}
	frame := parquetFile(t, []indexed{{1, 0, 2020, 7}, {2, 1, 2021, 9}}, parquet.KeyValueMetadata("pandas", `{"index_columns": ["year", "__index_level_1__"]}`))
	type listed struct {
		V []int32 `parquet:"v,list,optional"`
		Y int32   `parquet:"y"`
	}
	checkReadings(t, map[string]readable{
		"fixed sizes":  {halves, Options{Missing: "drop"}, "half wide", [][]float64{{-1.5, -0.001, 0}, {0x1p-24, 18446744073709551.616, 1}}},
		"pandas index": {frame, Options{}, "year x", [][]float64{{2020, 1, 0}, {2021, 2, 1}}},
		"null list":    {parquetFile(t, []listed{{nil, 0}, {[]int32{3, 4}, 1}}), Options{Missing: "mean"}, "v[0] v[1]", [][]float64{{3, 4, 0}, {3, 4, 1}}},
		"no Parquet":   {"PAR1,y\n1,0\n", Options{}, "PAR1", [][]float64{{1, 0}}},
	})
}

func TestParquetColumnsThatAreNoFeaturesMustBeDropped(t *testing.T) {
	type row struct {
		When  time.Time `parquet:"when"`
		Inner pair      `parquet:"inner"`
		V     []int32   `parquet:"v,list"`
		X     float64   `parquet:"x"`
		Y     int32     `parquet:"y"`
	}
	withLists := func(first, second []int32) string {
		return parquetFile(t, []row{{V: first, X: 1}, {V: second, X: 2, Y: 1}})
	}
	file, others := withLists([]int32{1, 2}, []int32{3}), Options{Drop: []string{"when,inner"}}
	type listLast struct {
		Y int32     `parquet:"y"`
		V []float64 `parquet:"v"`
	}
	checkRefusals(t, map[string]refusal{
		`column "when" holds dates or times: --drop it`:      {text: file},
		`column "inner" holds nested values: --drop it`:      {file, Options{Drop: []string{"when"}}},
		`row 2: column "v" holds lists of different lengths`: {file, others},
		`row 2: column "v" holds lists of different`:         {withLists([]int32{1}, []int32{2, 3}), others},
		`row 1: column "v" holds lists of different`:         {withLists(nil, []int32{2, 3}), others},
		`its last column, "v", holds lists`:                  {text: parquetFile(t, []listLast{{1, []float64{1, 2}}})},
		`row 1: column "x" has a missing value`:              {text: parquetFile(t, []pair{{math.NaN(), 0}, {1, 1}})},
		`row 2: +Inf in column "x" is not finite`:            {text: parquetFile(t, []pair{{1, 0}, {math.Inf(1), 1}})},
	})
	// Dropped columns are not decoded, so their pages may be anything.
	damaged := file[:4] + "\x15" + strings.Repeat("\xff", 20) + file[25:]
	u, err := read(t, Options{Drop: []string{"when,inner", "v"}}, damaged, withLists([]int32{1}, nil))
	if err != nil || !reflect.DeepEqual(u.rows, [][]float64{{1, 0}, {2, 1}, {1, 0}, {2, 1}}) {
		t.Fatal(u, err)
	}
	checkApplied(t, u.Schema, damaged, "0 0:1", "1 0:2")
}

func TestAListThatIsNullThroughoutAFileTakesItsLengthFromElsewhere(t *testing.T) {
	type row struct {
		V []int32 `parquet:"v,list,optional"`
		Y int32   `parquet:"y"`
	}
	null, full, none := parquetFile(t, []row{{nil, 0}}), parquetFile(t, []row{{[]int32{3, 4}, 1}}), parquetFile(t, []row{})
	for _, files := range [][]string{{full, null, null}, {null, none, null, full}} {
		u, err := read(t, Options{Missing: "mean"}, files...)
		if err != nil {
			t.Fatal(err)
		}
		if strings.Join(u.names, " ") != "v[0] v[1]" || len(u.rows) != 3 || !reflect.DeepEqual(u.rows[1], []float64{3, 4, 0}) {
			t.Errorf("got %q and %v", u.names, u.rows)
		}
		checkApplied(t, u.Schema, null, "0 0:3 1:4")
	}
	empty := parquetFile(t, []row{{[]int32{}, 0}})
	for want, files := range map[string][]string{
		`part0: column "v" holds only nulls in place of lists: --drop it`: {null, null},
		`part0: column "v" holds only empty lists: --drop it`:             {empty, empty},
		`part1, row 1: column "v" holds lists of different lengths`:       {full, empty},
		`part1: it is truncated`:                                          {null, full[:len(full)-1]},
	} {
		if _, err := read(t, Options{Missing: "mean"}, files...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

package bench

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// TestWriteParquet converts a CSV file of numbers for scripts/bench/files.py. Like pandas,
// it writes nullable doubles with snappy, in row groups of 2²⁰ rows.
func TestWriteParquet(t *testing.T) {
	from, to := os.Getenv("POLYAK_BENCH_TABLE"), os.Getenv("POLYAK_BENCH_PARQUET")
	if to == "" {
		t.Skip("POLYAK_BENCH_PARQUET names no file")
	}
	if err := convert(from, to); err != nil {
		t.Fatal(err)
	}
}

func convert(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.Create(to)
	if err != nil {
		return err
	}
	defer out.Close()
	lines := bufio.NewScanner(in)
	lines.Scan()
	// A parquet.Group would sort the columns by name.
	var fields []reflect.StructField
	for j, name := range strings.Split(lines.Text(), ",") {
		fields = append(fields, reflect.StructField{Name: fmt.Sprint("F", j), Type: reflect.TypeFor[*float64](), Tag: reflect.StructTag(fmt.Sprintf("parquet:%q", name))})
	}
	schema := parquet.SchemaOf(reflect.New(reflect.StructOf(fields)).Interface())
	w := parquet.NewWriter(out, schema, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(1<<20), parquet.DataPageVersion(1))
	row := make(parquet.Row, len(fields))
	for lines.Scan() {
		for j, field := range strings.Split(lines.Text(), ",") {
			v, err := strconv.ParseFloat(field, 64)
			if err != nil {
				return err
			}
			row[j] = parquet.DoubleValue(v).Level(0, 1, j)
		}
		if _, err := w.WriteRows([]parquet.Row{row}); err != nil {
			return err
		}
	}
	return errors.Join(lines.Err(), w.Close())
}

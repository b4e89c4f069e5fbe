package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

func framed(pages string, footer []byte) string {
	return pages + string(binary.LittleEndian.AppendUint32(footer, uint32(len(footer)))) + "PAR1"
}

func withFooter(t testing.TB, file string, change func(*format.FileMetaData)) string {
	end := len(file) - 8
	start := end - int(binary.LittleEndian.Uint32([]byte(file[end:])))
	var m format.FileMetaData
	if err := thrift.Unmarshal(new(thrift.CompactProtocol), []byte(file[start:end]), &m); err != nil {
		t.Fatal(err)
	}
	change(&m)
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &m)
	if err != nil {
		t.Fatal(err)
	}
	return framed(file[:start], footer)
}

// withFirstPage changes a page header in a file of one row group.
func withFirstPage(t testing.TB, file string, change func(*format.PageHeader)) string {
	var h format.PageHeader
	r := new(thrift.CompactProtocol).NewReaderFromBytes([]byte(file[4:]))
	err := thrift.NewDecoder(r).Decode(&h)
	change(&h)
	header, marshalErr := thrift.Marshal(new(thrift.CompactProtocol), &h)
	if err := errors.Join(err, marshalErr); err != nil {
		t.Fatal(err)
	}
	return withFooter(t, file[:4]+string(header)+file[4+r.BytesRead():], func(m *format.FileMetaData) {
		growth, columns := int64(len(header)-r.BytesRead()), m.RowGroups[0].Columns
		columns[0].MetaData.TotalCompressedSize += growth
		columns[1].MetaData.DataPageOffset += growth
	})
}

func TestFalseClaimsOfParquetAreRefusedInLittleMemory(t *testing.T) {
	rows := []pair{{1, 0}, {2, 1}}
	file := parquetFile(t, rows)
	cases := map[string]string{
		"footer size": file[:len(file)-8] + "\xff\xff\xff\x7fPAR1",
		"list size":   framed(file[:20], []byte("\x15\x02\x19\xfc\xff\xff\xff\xff\x07\x00")),
		"nesting":     framed(file[:20], bytes.Repeat([]byte{0x1c}, 1<<20)),
		"children":    withFooter(t, file, func(m *format.FileMetaData) { m.Schema[0].NumChildren.V = math.MaxInt32 }),
		"chunk size":  withFooter(t, file, func(m *format.FileMetaData) { m.RowGroups[0].Columns[0].MetaData.TotalCompressedSize = 1 << 50 }),
		"fewer rows":  withFooter(t, file, func(m *format.FileMetaData) { m.NumRows, m.RowGroups[0].NumRows = 1, 1 }),
		"more rows": withFooter(t, file, func(m *format.FileMetaData) {
			g := &m.RowGroups[0]
			m.NumRows, g.NumRows, g.Columns[0].MetaData.NumValues, g.Columns[1].MetaData.NumValues = 1<<39, 1<<39, 1<<39, 1<<39
		}),
		"stored size": withFirstPage(t, file, func(h *format.PageHeader) { h.CompressedPageSize = 1 << 29 }),
		"values":      withFirstPage(t, file, func(h *format.PageHeader) { h.DataPageHeaderV2.V.NumValues = math.MaxInt32 }),
		"checksum":    withFirstPage(t, file, func(h *format.PageHeader) { h.CRC++ }),
	}
	for _, codec := range parquetCodecs {
		packed := parquetFile(t, rows, parquet.Compression(codec), parquet.DataPageVersion(1))
		cases["size in "+codec.String()] = withFirstPage(t, packed, func(h *format.PageHeader) { h.UncompressedPageSize = 1 << 29 })
	}
	for name, file := range cases {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := read(t, Options{}, file)
		runtime.ReadMemStats(&after)
		if taken := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), "truncated or corrupt") || taken > 32<<20 {
			t.Errorf("%s: %v, after %d bytes", name, err, taken)
		}
	}
	for size := range len(file) {
		if _, err := read(t, Options{}, file[:size]); err == nil {
			t.Errorf("the first %d bytes were read", size)
		}
	}
}

func FuzzParquet(f *testing.F) {
	rows, _ := mixedTable(12)
	for i, codec := range parquetCodecs {
		f.Add(parquetFile(f, rows, parquet.Compression(codec), parquet.DataPageVersion(1+i%2)))
	}
	// Checksums would keep changed pages from the decoders.
	for version := 1; version <= 2; version++ {
		f.Add(withoutChecksums(f, parquetFile(f, rows, parquet.DataPageVersion(version))))
	}
	f.Fuzz(func(t *testing.T, file string) { _, _ = read(t, Options{Format: "parquet", Missing: "drop"}, file) })
}

func withoutChecksums(t testing.TB, file string) string {
	pages := []byte(file[:4])
	changed := withFooter(t, file, func(m *format.FileMetaData) {
		rest := []byte(file[4:])
		for i := range m.RowGroups[0].Columns {
			c, start := &m.RowGroups[0].Columns[i].MetaData, len(pages)
			for end := len(rest) - int(c.TotalCompressedSize); len(rest) > end; {
				var h format.PageHeader
				r := new(thrift.CompactProtocol).NewReaderFromBytes(rest)
				err := thrift.NewDecoder(r).Decode(&h)
				h.CRC = 0
				header, marshalErr := thrift.Marshal(new(thrift.CompactProtocol), &h)
				if err := errors.Join(err, marshalErr); err != nil {
					t.Fatal(err)
				}
				rest = rest[r.BytesRead():]
				pages, rest = append(append(pages, header...), rest[:h.CompressedPageSize]...), rest[h.CompressedPageSize:]
			}
			c.DictionaryPageOffset, c.DataPageOffset, c.TotalCompressedSize = 0, int64(start), int64(len(pages)-start)
		}
	})
	changed = string(pages) + changed[len(pages):]
	if _, err := read(t, Options{Missing: "drop"}, changed); err != nil {
		t.Fatal(err)
	}
	return changed
}

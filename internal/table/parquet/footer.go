package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/format"
)

const (
	trailerBytes = 8 // the footer's size, and the magic
	tailBytes    = 64 << 10
	maxFooter    = 256 << 20
	maxRows      = 1 << 40
)

var errEncrypted = errors.New("it is encrypted, and polyak reads only plain Parquet")

// footer is the part of format.FileMetaData that is used, at a fraction of its memory.
type footer struct {
	Schema []format.SchemaElement `thrift:"2,required"`
	Rows   int64                  `thrift:"3,required"`
	Groups []rowGroup             `thrift:"4,required"`
	Pairs  []struct {
		Key   string `thrift:"1,required"`
		Value string `thrift:"2,optional"`
	} `thrift:"5,optional"`
}

type rowGroup struct {
	Columns []struct {
		Path       string    `thrift:"1,optional"`
		Chunk      chunk     `thrift:"3,optional"`
		Encryption *struct{} `thrift:"8,optional"`
	} `thrift:"1,required"`
	Rows int64 `thrift:"3,required"`
}

// chunk is one column of one row group.
type chunk struct {
	Type         format.Type             `thrift:"1,required"`
	Codec        format.CompressionCodec `thrift:"4,required"`
	Entries      int64                   `thrift:"5,required"` // values and nulls
	Size         int64                   `thrift:"7,required"`
	DataAt       int64                   `thrift:"9,required"`
	DictionaryAt int64                   `thrift:"11,optional"`
	Statistics   struct {
		Nulls int64 `thrift:"3,optional"`
	} `thrift:"12,optional"`
}

func (c *chunk) start() int64 {
	if c.DictionaryAt > 0 && (c.DictionaryAt < c.DataAt || c.DataAt == 0) {
		return c.DictionaryAt
	}
	return c.DataAt
}

func readFooter(file *io.SectionReader) (*footer, error) {
	room := file.Size() - int64(len(magic)) - trailerBytes
	if room < 0 {
		return nil, corrupt("%d bytes are too few for a Parquet file", file.Size())
	}
	tail := make([]byte, min(file.Size(), tailBytes))
	if err := readAt(file, tail, file.Size()-int64(len(tail))); err != nil {
		return nil, err
	}
	tail, trailer := tail[:len(tail)-trailerBytes], tail[len(tail)-trailerBytes:]
	size := int64(binary.LittleEndian.Uint32(trailer))
	switch {
	case string(trailer[4:]) == encryptedMagic:
		return nil, errEncrypted
	case string(trailer[4:]) != magic:
		return nil, corrupt("it starts as a Parquet file, and does not end as one")
	case size > room:
		return nil, corrupt("its footer claims %d bytes, and the file has %d", size, file.Size())
	case size > maxFooter:
		return nil, fmt.Errorf("its footer claims %d bytes, and the limit is %d MiB", size, maxFooter>>20)
	case size > int64(len(tail)):
		tail = make([]byte, size)
		if err := readAt(file, tail, file.Size()-trailerBytes-size); err != nil {
			return nil, err
		}
	}
	f := &footer{}
	if _, err := unmarshal(tail[len(tail)-int(size):], f); err != nil {
		return nil, corrupt("its footer: %w", err)
	}
	return f, nil
}

func (f *footer) lookUp(key string) string {
	for _, pair := range f.Pairs {
		if pair.Key == key {
			return pair.Value
		}
	}
	return ""
}

// rowGroups returns those that have rows, once their claims fit the file and each other.
func (f *footer) rowGroups(leaves int, fileSize int64) (groups []rowGroup, _ error) {
	var rows, claimed int64
	for _, g := range f.Groups {
		if g.Rows == 0 {
			continue
		}
		if g.Rows < 0 || g.Rows > maxRows-rows || len(g.Columns) != leaves {
			return nil, corrupt("a row group claims %d rows and %d columns, and the schema has %d columns", g.Rows, len(g.Columns), leaves)
		}
		for i := range g.Columns {
			column := &g.Columns[i]
			switch c := &column.Chunk; {
			case column.Encryption != nil:
				return nil, errEncrypted
			case column.Path != "":
				return nil, errors.New("it only describes other Parquet files: give their folder")
			case c.Size < 1 || c.Size > fileSize-claimed || c.start() < int64(len(magic)) || c.start() > fileSize-c.Size:
				return nil, corrupt("a column claims %d bytes from byte %d, which the file has no room for", c.Size, c.start())
			case c.Entries < g.Rows:
				return nil, corrupt("a row group claims %d rows, and one of its columns %d values", g.Rows, c.Entries)
			}
			claimed += column.Chunk.Size
		}
		groups, rows = append(groups, g), rows+g.Rows
	}
	if rows != f.Rows {
		return nil, corrupt("its footer claims %d rows, and its row groups %d", f.Rows, rows)
	}
	return groups, nil
}

package parquet

import (
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/encoding/thrift"
)

const maxNesting = 32

var compact thrift.CompactProtocol

// unmarshal decodes the structure that data starts with, and returns its size. The decoder
// allocates what a list claims and recurses without limit, so a walk goes first.
func unmarshal(data []byte, into any) (size int, err error) {
	r := compact.NewReaderFromBytes(data)
	if err := walk(r, thrift.STRUCT, 0); err != nil {
		return 0, err
	}
	size = r.BytesRead()
	r.ResetBytes(data[:size])
	return size, thrift.NewDecoder(r).Decode(into)
}

func walk(r thrift.Reader, t thrift.Type, depth int) (err error) {
	if depth > maxNesting {
		return errors.New("it is nested too deeply")
	}
	switch t {
	case thrift.TRUE, thrift.FALSE, thrift.I8:
		_, err = r.ReadInt8()
	case thrift.I16, thrift.I32, thrift.I64:
		_, err = r.ReadInt64()
	case thrift.DOUBLE:
		_, err = r.ReadFloat64()
	case thrift.BINARY:
		_, err = r.ReadBytes()
	case thrift.LIST, thrift.SET:
		err = walkList(r, depth)
	case thrift.STRUCT:
		err = walkStruct(r, depth)
	default:
		err = fmt.Errorf("it has a value of type %d", t)
	}
	return err
}

func walkList(r thrift.Reader, depth int) error {
	list, err := r.ReadList()
	for i := int32(0); i < list.Size && err == nil; i++ {
		before := r.BytesRead()
		// One byte of the file would otherwise claim the memory of a whole structure.
		if err = walk(r, list.Type, depth+1); err == nil && list.Type == thrift.STRUCT && r.BytesRead() == before+1 {
			return errors.New("it lists an empty structure")
		}
	}
	return err
}

func walkStruct(r thrift.Reader, depth int) error {
	for {
		f, err := r.ReadField()
		if err != nil || f.Type == thrift.STOP {
			return err
		}
		if f.Type == thrift.TRUE || f.Type == thrift.FALSE { // the type is the value
			continue
		}
		if err := walk(r, f.Type, depth+1); err != nil {
			return err
		}
	}
}

package parquet

import (
	"errors"
	"fmt"
	"strings"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

// kind is what a stored value means.
type kind uint8

const (
	kindText kind = iota
	kindBoolean
	kindSigned
	kindUnsigned
	kindDecimal
	kindFloat16
	kindFloat32
	kindFloat64
)

const (
	maxDecimalBytes = 64
	maxScale        = 200
)

// What a column may hold that makes no features.
const (
	holdsTimes  = "dates or times"
	holdsNested = "nested values"
	holdsBinary = "binary values"
)

// field is a column at the top of the schema.
type field struct {
	name    string
	refusal string // what it holds, if that cannot be read

	leaf     int // its place in a row group
	physical format.Type
	size     int // of a stored value in bytes, or 0 if that varies or is a bit
	kind     kind
	scale    int // of a decimal

	// Definition levels: that of a value, and in a list that of an element, null or not.
	valueLevel, elementLevel uint64

	cell, length int // its cells in a row
}

func (f *field) isList() bool { return f.elementLevel > 0 }

func (f *field) storesBytes() bool {
	return f.physical == format.ByteArray || f.physical == format.FixedLenByteArray
}

// blame names the column in an error that does not yet.
func (f *field) blame(err error) error {
	if fault := new(raw.Fault); err == nil || errors.As(err, &fault) {
		return err
	}
	return fmt.Errorf("column %q: %w", f.name, err)
}

// parseSchema takes apart a tree that is listed depth first.
func parseSchema(elements []format.SchemaElement) (fields []*field, leaves int, _ error) {
	if len(elements) == 0 {
		return nil, 0, corrupt("its schema is empty")
	}
	rest := elements[1:]
	for range elements[0].NumChildren.V {
		first, size := leaves, 0
		for open := int64(1); open > 0; size++ {
			if size == len(rest) || rest[size].NumChildren.V < 0 {
				return nil, 0, corrupt("its schema lacks columns that it claims")
			}
			if open += int64(rest[size].NumChildren.V) - 1; rest[size].NumChildren.V == 0 && rest[size].Type.Valid {
				leaves++
			}
		}
		fields, rest = append(fields, newField(rest[:size], first)), rest[size:]
	}
	if len(rest) > 0 {
		return nil, 0, corrupt("its schema has more columns than it claims")
	}
	return fields, leaves, nil
}

func newField(tree []format.SchemaElement, leaf int) *field {
	// A name would otherwise keep the whole footer in memory.
	f := &field{name: strings.Clone(strings.TrimSpace(tree[0].Name)), leaf: leaf, length: 1}
	value := &tree[len(tree)-1]
	if !value.Type.Valid || len(tree) > 1 && !isSimpleList(tree) {
		f.refusal = holdsNested
		return f
	}
	for _, e := range tree {
		if e.RepetitionType.V != format.Required {
			f.valueLevel++
		}
		if e.RepetitionType.V == format.Repeated {
			f.elementLevel = f.valueLevel
		}
	}
	if f.takePhysical(value); f.refusal == "" {
		f.takeLogical(value)
	}
	if f.isList() && f.kind == kindText && f.refusal == "" {
		f.refusal = "lists of text"
	}
	return f
}

// isSimpleList accepts a list of plain values, in three levels or in the older two.
func isSimpleList(tree []format.SchemaElement) bool {
	_, annotated := tree[0].LogicalType.Value.(*format.ListType)
	if !annotated && tree[0].ConvertedType.V != deprecated.List || len(tree) > 3 || tree[0].NumChildren.V != 1 {
		return false
	}
	for depth, e := range tree {
		if (e.RepetitionType.V == format.Repeated) != (depth == 1) {
			return false
		}
	}
	return true
}

func (f *field) takePhysical(e *format.SchemaElement) {
	switch f.physical = e.Type.V; f.physical {
	case format.Boolean:
		f.kind = kindBoolean
	case format.Int32:
		f.kind, f.size = kindSigned, 4
	case format.Int64:
		f.kind, f.size = kindSigned, 8
	case format.Float:
		f.kind, f.size = kindFloat32, 4
	case format.Double:
		f.kind, f.size = kindFloat64, 8
	case format.ByteArray:
	case format.FixedLenByteArray:
		if f.size = int(e.TypeLength.V); f.size < 1 || f.size > maxDecimalBytes {
			f.refusal = holdsBinary
		}
	case format.Int96:
		f.refusal = holdsTimes
	default:
		f.refusal = holdsBinary
	}
}

func (f *field) takeLogical(e *format.SchemaElement) {
	switch t := logicalType(e).(type) {
	case *format.DateType, *format.TimeType, *format.TimestampType:
		f.refusal = holdsTimes
	case *format.IntType:
		if !t.IsSigned && f.kind == kindSigned {
			f.kind = kindUnsigned
		}
	case *format.DecimalType:
		if f.kind != kindSigned && f.kind != kindText || t.Scale < 0 || t.Scale > maxScale {
			f.refusal = "decimals of an unknown form"
		}
		f.kind, f.scale = kindDecimal, int(t.Scale)
	case *format.Float16Type:
		if f.kind = kindFloat16; f.size != 2 {
			f.refusal = holdsBinary
		}
	case nil, *format.StringType, *format.EnumType, *format.JsonType, *format.NullType:
		if f.physical == format.FixedLenByteArray {
			f.refusal = holdsBinary
		}
	default:
		f.refusal = holdsBinary
	}
}

// logicalType falls back on the annotation of older writers.
func logicalType(e *format.SchemaElement) format.LogicalTypeValue {
	if e.LogicalType.Value != nil || !e.ConvertedType.Valid {
		return e.LogicalType.Value
	}
	switch e.ConvertedType.V {
	case deprecated.Decimal:
		return &format.DecimalType{Scale: e.Scale.V}
	case deprecated.Date, deprecated.TimeMillis, deprecated.TimeMicros, deprecated.TimestampMillis, deprecated.TimestampMicros, deprecated.Interval:
		return &format.TimeType{}
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		return &format.IntType{}
	case deprecated.Bson:
		return &format.BsonType{}
	}
	return nil
}

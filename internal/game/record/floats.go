package record

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"
)

// Floats keeps every bit through JSON. NaN is null, and the infinities are "inf" and "-inf".
type Floats []float64

// MarshalJSON implements json.Marshaler.
func (f Floats) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for k, v := range f {
		if k > 0 {
			text = append(text, ',')
		}
		switch {
		case math.IsNaN(v):
			text = append(text, "null"...)
		case math.IsInf(v, 1):
			text = append(text, `"inf"`...)
		case math.IsInf(v, -1):
			text = append(text, `"-inf"`...)
		default:
			text = strconv.AppendFloat(text, v, 'g', -1, 64)
		}
	}
	return append(text, ']'), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (f *Floats) UnmarshalJSON(text []byte) error {
	var items []json.RawMessage
	err := json.Unmarshal(text, &items)
	*f = make(Floats, len(items))
	for k := 0; k < len(items) && err == nil; k++ {
		if (*f)[k] = math.NaN(); string(items[k]) != "null" {
			(*f)[k], err = strconv.ParseFloat(string(bytes.Trim(items[k], `"`)), 64)
		}
	}
	return err
}

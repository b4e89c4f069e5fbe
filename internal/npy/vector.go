package npy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Write writes a float64 array in row order, byte for byte as numpy.save does.
// Without a shape it is a vector.
func Write(w io.Writer, values []float64, shape ...int) error {
	sides := fmt.Sprintf("(%d,)", len(values))
	if len(shape) > 1 {
		sides = (&Header{Shape: shape}).ShapeText()
	}
	text := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': %s, }", sides)
	text += strings.Repeat(" ", 63-(10+len(text))%64) + "\n"
	header := binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(text)))
	if _, err := w.Write(append(header, text...)); err != nil {
		return err
	}
	_, err := w.Write(kernel.Bytes(values))
	return err
}

// ReadVector reads a file that holds one row or column of numbers.
func ReadVector(path string) ([]float64, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	r := bytes.NewReader(content)
	h, err := ReadHeader(r)
	if err == nil {
		err = h.CheckSize(int64(r.Len()))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if h.Text() || len(h.Shape) > 0 && slices.Max(h.Shape) != h.Len() {
		return nil, fmt.Errorf("%s: it must be a vector of numbers, and has shape %s", path, h.ShapeText())
	}
	values := make([]float64, h.Len())
	h.Decode(values, content[len(content)-r.Len():])
	return values, nil
}

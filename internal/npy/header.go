// Package npy reads and writes NumPy's array format. It has its own reader because
// npyio's trusts the sizes in a header, and panics on a malformed one.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Magic starts every .npy file.
const Magic = "\x93NUMPY"

const (
	maxHeader   = 1 << 16
	maxElements = 1 << 48
	maxText     = 1 << 12 // bytes of one string
)

// Header describes an array.
type Header struct {
	Shape   []int
	Fortran bool // the first index runs fastest
	Size    int  // bytes of one element

	kind  byte // NumPy's letter: b, i, u, f, S or U
	order binary.ByteOrder
	quad  bool // long doubles are IEEE binary128
}

var (
	descrPattern = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([A-Za-z?])(\d*)[^'"]*['"]`)
	orderPattern = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapePattern = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)

	errMalformed = errors.New("its NumPy header is truncated or malformed")

	numericSizes = map[byte][]int{'b': {1}, 'i': {1, 2, 4, 8}, 'u': {1, 2, 4, 8}, 'f': {2, 4, 8, 16}}
)

// ReadHeader leaves r at the first element.
func ReadHeader(r io.Reader) (*Header, error) {
	var start [12]byte
	if _, err := io.ReadFull(r, start[:10]); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, err
	} else if err != nil || string(start[:6]) != Magic {
		return nil, errors.New("it is no NumPy array")
	}
	switch version := start[6]; version {
	case 1:
	case 2, 3:
		if _, err := io.ReadFull(r, start[10:]); err != nil {
			return nil, errMalformed
		}
	default:
		return nil, fmt.Errorf("it has .npy version %d, and polyak reads versions 1 to 3", version)
	}
	length := binary.LittleEndian.Uint32(start[8:])
	if length > maxHeader {
		return nil, errMalformed
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(r, text); err != nil {
		return nil, errMalformed
	}
	return parseHeader(string(text))
}

func parseHeader(text string) (*Header, error) {
	descr, order, shape := descrPattern.FindStringSubmatch(text), orderPattern.FindStringSubmatch(text), shapePattern.FindStringSubmatch(text)
	switch {
	case order == nil || shape == nil:
		return nil, errMalformed
	case descr == nil:
		return nil, errors.New("it has a structured dtype: save plain numbers")
	}
	h := &Header{Fortran: order[1] == "True", kind: descr[2][0], order: binary.LittleEndian}
	if descr[1] == ">" {
		h.order = binary.BigEndian
	}
	size, _ := strconv.ParseUint(descr[3], 10, 16)
	if h.Size = int(size); h.kind == 'U' {
		h.Size *= 4
	}
	switch {
	case h.kind == 'O':
		return nil, errors.New("it holds pickled Python objects, which polyak never loads: save it with .astype(float) or .astype(str)")
	case h.Text() && h.Size > 0 && h.Size <= maxText:
	case !slices.Contains(numericSizes[h.kind], h.Size):
		return nil, fmt.Errorf("it has dtype %s%s: polyak reads real numbers and booleans", descr[2], descr[3])
	}
	elements := 1
	for _, field := range strings.FieldsFunc(shape[1], func(r rune) bool { return r == ',' || r == ' ' }) {
		n, err := strconv.Atoi(strings.TrimSuffix(field, "L"))
		if err != nil || n < 0 || n > maxElements/elements {
			return nil, fmt.Errorf("its header claims the shape (%.60s), which no file can hold", shape[1])
		}
		h.Shape, elements = append(h.Shape, n), elements*max(n, 1)
	}
	return h, nil
}

// Text reports whether the elements are strings.
func (h *Header) Text() bool { return h.kind == 'U' || h.kind == 'S' }

// Integer reports whether the elements are integers, signed or not.
func (h *Header) Integer() bool { return h.kind == 'i' || h.kind == 'u' }

// Boolean reports whether the elements are true or false.
func (h *Header) Boolean() bool { return h.kind == 'b' }

// Len is the number of elements.
func (h *Header) Len() int {
	n := 1
	for _, side := range h.Shape {
		n *= side
	}
	return n
}

// ShapeText is the shape as NumPy prints it.
func (h *Header) ShapeText() string {
	return "(" + strings.ReplaceAll(strings.Trim(fmt.Sprint(h.Shape), "[]"), " ", ", ") + ")"
}

// CheckSize refuses an array whose elements cannot fit in a file of the given bytes.
func (h *Header) CheckSize(bytes int64) error {
	if need := int64(h.Len()) * int64(h.Size); need > bytes {
		return fmt.Errorf("it is truncated, or its header is wrong: shape %s needs %d bytes, and there are at most %d", h.ShapeText(), need, bytes)
	}
	return nil
}

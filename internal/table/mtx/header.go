package mtx

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// header is what the banner and the size line say.
type header struct {
	array            bool // values stand alone, column by column
	pattern, integer bool
	mirror           float64 // the factor from an entry to the one across the diagonal, or 0

	rows, columns, entries int64
	sizeLine               int
}

var mirrors = map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}

func isBanner(text []byte) bool {
	const name = "matrixmarket"
	text = bytes.TrimSpace(text)
	rest := bytes.TrimLeft(text, "% ")
	return len(rest) < len(text) && bytes.EqualFold(rest[:min(len(rest), len(name))], []byte(name))
}

func readHeader(in *raw.Input) (*header, error) {
	var h *header
	for line := 1; ; line++ {
		text, err := nextLine(in)
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return nil, raw.FaultAt(line, "%v", raw.Unreadable(err))
		case len(text) > 0 && h == nil:
			h = &header{}
			if fault := h.parseBanner(text, line); fault != nil {
				return nil, fault
			}
		case len(text) > 0 && text[0] != '%':
			return h, h.parseSize(text, line)
		}
		if err != nil {
			return nil, raw.FaultAt(line, "the file ends before the line with the size of the matrix")
		}
	}
}

// nextLine keeps only the start of a comment that is longer than the buffer.
func nextLine(in *raw.Input) ([]byte, error) {
	text, err := in.ReadSlice('\n')
	text = bytes.Clone(bytes.TrimSpace(text))
	for errors.Is(err, bufio.ErrBufferFull) && bytes.HasPrefix(text, []byte("%")) {
		_, err = in.ReadSlice('\n')
	}
	if errors.Is(err, bufio.ErrBufferFull) {
		return nil, errors.New("the line is too long for a header")
	}
	return text, err
}

func (h *header) parseBanner(text []byte, line int) error {
	words := strings.Fields(strings.ToLower(string(bytes.TrimLeft(text, "% "))))
	if !isBanner(text) || len(words) != 5 {
		return raw.FaultAt(line, "%s is no banner such as %q", lex.Excerpt(text), "%%MatrixMarket matrix coordinate real general")
	}
	object, storage, field, symmetry := words[1], words[2], words[3], words[4]
	unknown := func(word, known string) error {
		return raw.FaultAt(line, "the banner has %s where polyak reads %s", lex.Excerpt([]byte(word)), known)
	}
	mirror, isSymmetry := mirrors[symmetry]
	*h = header{array: storage == "array", pattern: field == "pattern", integer: field == "integer" || field == "unsigned-integer", mirror: mirror}
	switch {
	case object != "matrix":
		return unknown(object, "matrix")
	case !h.array && storage != "coordinate":
		return unknown(storage, "coordinate or array")
	case field == "complex":
		return raw.FaultAt(line, "the matrix is complex, and polyak reads only real numbers")
	case !h.pattern && !h.integer && !slices.Contains([]string{"real", "double"}, field):
		return unknown(field, "real, integer or pattern")
	case !isSymmetry:
		return unknown(symmetry, "general, symmetric or skew-symmetric")
	case h.array && h.pattern:
		return raw.FaultAt(line, "a pattern must be in coordinate form, and the banner says array")
	}
	return nil
}

func (h *header) parseSize(text []byte, line int) error {
	sizes, names := []*int64{&h.rows, &h.columns, &h.entries}, "rows, columns and entries"
	if h.array {
		sizes, names = sizes[:2], "rows and columns"
	}
	numbers, _, _ := bytes.Cut(text, []byte("%"))
	fields := bytes.Fields(numbers)
	valid := len(fields) == len(sizes)
	for k := 0; valid && k < len(sizes); k++ {
		size, err := strconv.ParseInt(string(fields[k]), 10, 64)
		*sizes[k], valid = size, err == nil && size >= 0
	}
	if !valid {
		return raw.FaultAt(line, "%s is no size line: it must have the numbers of %s", lex.Excerpt(text), names)
	} else if err := raw.CheckShape(h.rows, h.columns); err != nil {
		return raw.FaultAt(line, "%v", err)
	} else if h.mirror != 0 && h.rows != h.columns {
		return raw.FaultAt(line, "the matrix is %d × %d, and the symmetry in the banner needs a square one", h.rows, h.columns)
	}
	if h.sizeLine = line; h.array && h.mirror == 0 {
		h.entries = h.rows * h.columns
	} else if h.array {
		side := h.rows - h.firstRow(0)
		h.entries = side * (side + 1) / 2
	}
	return nil
}

// firstRow is where the values of a column start, in array form.
func (h *header) firstRow(column int64) int64 {
	switch h.mirror {
	case 0:
		return 0
	case 1:
		return column
	}
	return column + 1
}

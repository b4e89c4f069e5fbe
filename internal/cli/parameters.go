package cli

import (
	"archive/zip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/npy"
	"github.com/polyak-solver/polyak/internal/transfer"
	"github.com/polyak-solver/polyak/problems"
)

func defineSet(flags *pflag.FlagSet, target *[]string) {
	flags.StringArrayVar(target, "set", nil, "a game's parameter as `NAME=VALUE`: a number, numbers with commas, or a .npy or CSV file; or FILE.npz, for all its arrays")
}

// readParameters reads the uses of --set. A later one overrides an earlier.
func readParameters(settings []string) (map[string]problems.Array, error) {
	parameters := map[string]problems.Array{}
	for _, setting := range settings {
		if err := readSetting(parameters, setting); err != nil {
			return nil, fmt.Errorf("--set %.80s: %w", setting, err)
		}
	}
	return parameters, nil
}

func hasExtension(name, extension string) bool {
	return strings.EqualFold(filepath.Ext(name), extension)
}

func readSetting(parameters map[string]problems.Array, setting string) (err error) {
	name, value, named := strings.Cut(setting, "=")
	switch isArchive := hasExtension(setting, ".npz"); {
	case isArchive && (!named || strings.ContainsAny(name, `/\`) || exists("", setting)):
		_, err = transfer.ReadFile(setting, func(path string) (any, error) { return nil, readArchive(parameters, path) })
	case isArchive:
		err = fmt.Errorf("an .npz names its own arrays: give --set %s", value)
	case name == "" || value == "":
		err = errors.New("it must be NAME=VALUE, or FILE.npz")
	default:
		parameters[name], err = readValue(value)
	}
	return err
}

func readValue(value string) (problems.Array, error) {
	if numbers, err := parseNumbers(strings.Split(strings.TrimSuffix(value, ","), ",")); err == nil {
		if !strings.Contains(value, ",") {
			return problems.Array{Values: numbers}, nil
		}
		return problems.Array{Shape: []int{len(numbers)}, Values: numbers}, nil
	}
	array, err := transfer.ReadFile(value, func(path string) (problems.Array, error) {
		file, err := os.Open(path)
		if err != nil {
			return problems.Array{}, err
		}
		defer file.Close()
		if hasExtension(path, ".npy") {
			return readNumPy(file)
		}
		return readGrid(file)
	})
	if errors.Is(err, os.ErrNotExist) {
		err = errors.New("the value is no number, no list of numbers, and no file")
	}
	return array, err
}

func parseNumbers(fields []string) ([]float64, error) {
	numbers := make([]float64, len(fields))
	for k, field := range fields {
		var err error
		if numbers[k], err = strconv.ParseFloat(strings.TrimSpace(field), 64); err != nil || math.IsNaN(numbers[k]) {
			return nil, fmt.Errorf("%.40q is no number", field)
		}
	}
	return numbers, nil
}

// readGrid reads a CSV file of numbers, below a header if it has one. One row or column is a vector.
func readGrid(r io.Reader) (array problems.Array, err error) {
	reader, rows := csv.NewReader(r), 0
	for first := true; ; first = false {
		fields, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return array, err
		}
		fields[0] = strings.TrimPrefix(fields[0], "\ufeff")
		if first && fields[0] == "" && len(fields) > 1 {
			return array, errors.New("its first column has no name, like a row index: write the numbers alone")
		}
		if first && isHeader(fields) {
			continue
		}
		numbers, err := parseNumbers(fields)
		if err != nil {
			line, _ := reader.FieldPos(0)
			return array, fmt.Errorf("line %d: %w", line, err)
		}
		if array.Values, rows = append(array.Values, numbers...), rows+1; len(array.Values) > check.MaxLength {
			return array, errTooLong
		}
	}
	switch length := len(array.Values); {
	case length == 0:
		return array, errors.New("it holds no numbers with commas between")
	case rows > 1 && length > rows:
		array.Shape = []int{rows, length / rows}
	case length > 1:
		array.Shape = []int{length}
	}
	return array, nil
}

// isHeader wants words alone, so that a slip in the first row of numbers does not lose that row.
func isHeader(fields []string) bool {
	return !slices.ContainsFunc(fields, func(field string) bool {
		_, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		return err == nil
	})
}

var errTooLong = fmt.Errorf("a parameter may have at most %d entries", check.MaxLength)

func readNumPy(r io.Reader) (array problems.Array, err error) {
	h, err := npy.ReadHeader(r)
	switch {
	case err != nil:
		return array, err
	case h.Text():
		return array, errors.New("it holds words, and a parameter is numbers")
	case len(h.Shape) > 2 || h.Len() == 0:
		return array, fmt.Errorf("it has shape %s, and a parameter is a number, a vector or a matrix", h.ShapeText())
	case h.Len() > check.MaxLength:
		return array, errTooLong
	}
	raw := make([]byte, h.Len()*h.Size)
	if _, err := io.ReadFull(r, raw); err != nil {
		return array, fmt.Errorf("it is cut short: %w", err)
	}
	array = problems.Array{Shape: h.Shape, Values: make([]float64, h.Len())}
	if h.Decode(array.Values, raw); h.Fortran && len(h.Shape) == 2 {
		for k, v := range slices.Clone(array.Values) {
			array.Values[k%h.Shape[0]*h.Shape[1]+k/h.Shape[0]] = v
		}
	}
	if k := slices.IndexFunc(array.Values, math.IsNaN); k >= 0 {
		return array, fmt.Errorf("entry %d is NaN", k)
	}
	return array, nil
}

func readArchive(parameters map[string]problems.Array, path string) error {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return err
	}
	defer archive.Close()
	for _, entry := range archive.File {
		name := strings.TrimSuffix(entry.Name, ".npy")
		member, err := entry.Open()
		if err == nil {
			parameters[name], err = readNumPy(member)
			err = errors.Join(err, member.Close())
		}
		if err != nil {
			return fmt.Errorf("array %q: %w", name, err)
		}
	}
	return nil
}

package result

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"

	"github.com/polyak-solver/polyak/internal/atomicfile"
	"github.com/polyak-solver/polyak/internal/game/record"
	"github.com/polyak-solver/polyak/internal/npy"
)

const (
	blockRows     = 1 << 14
	maxFormatters = 8
)

// WriteSolution writes x.npy and solution.csv into dir, with the standard errors unless those are nil. It calls name from several goroutines.
func WriteSolution(dir string, x, standardErrors []float64, name func(j int) string) error {
	vector := make(chan error)
	go func() {
		vector <- atomicfile.Write(filepath.Join(dir, VectorFile), func(w io.Writer) error { return npy.Write(w, x) })
	}()
	err := atomicfile.Write(filepath.Join(dir, SolutionFile), func(w io.Writer) error { return writeEntries(w, x, standardErrors, name) })
	return errors.Join(<-vector, err, writeIfAny(dir, ErrorsFile, standardErrors))
}

// WriteMultipliers writes multipliers.npy into dir, if there are any.
func WriteMultipliers(dir string, multipliers []float64) error {
	return writeIfAny(dir, MultiplierFile, multipliers)
}

func writeIfAny(dir, file string, values []float64) error {
	if len(values) == 0 {
		return nil
	}
	return atomicfile.Write(filepath.Join(dir, file), func(w io.Writer) error { return npy.Write(w, values) })
}

// WriteGame writes game.game into dir, if this is a game.
func WriteGame(dir string, game *record.Game) error {
	if game == nil {
		return nil
	}
	return atomicfile.WriteBytes(filepath.Join(dir, GameFile), []byte(game.Text))
}

// writeEntries formats blocks of rows on all cores, each of which writes when its turn comes.
func writeEntries(w io.Writer, x, standardErrors []float64, name func(j int) string) error {
	header := "name,value\n"
	if standardErrors != nil {
		header = "name,value,standard_error\n"
	}
	_, err := io.WriteString(w, header)
	turns := make([]chan struct{}, min(runtime.GOMAXPROCS(0), maxFormatters))
	for i := range turns {
		turns[i] = make(chan struct{}, 1)
	}
	turns[0] <- struct{}{}
	var formatters sync.WaitGroup
	for i, turn := range turns {
		formatters.Go(func() {
			var text []byte
			for from := i * blockRows; from < len(x); from += len(turns) * blockRows {
				text = text[:0]
				for j := from; j < min(from+blockRows, len(x)); j++ {
					if text = appendEntry(text, name(j), x[j]); standardErrors != nil {
						text = append(text[:len(text)-1], ","+Cell(standardErrors[j])+"\n"...)
					}
				}
				if <-turn; err == nil {
					_, err = w.Write(text)
				}
				turns[(i+1)%len(turns)] <- struct{}{}
			}
		})
	}
	formatters.Wait()
	return err
}

// appendEntry leaves any name that might need quotes to encoding/csv.
func appendEntry(text []byte, name string, value float64) []byte {
	if name = Text(name); isPlain(name) && !math.IsNaN(value) {
		return append(strconv.AppendFloat(append(append(text, name...), ','), value, 'g', -1, 64), '\n')
	}
	q := quoters.Get().(*quoter)
	defer quoters.Put(q)
	q.row.Reset()
	_ = q.Write([]string{name, Cell(value)}) // a Buffer takes everything
	q.Flush()
	return append(text, q.row.Bytes()...)
}

func isPlain(name string) bool {
	for i := range len(name) {
		if c := name[i]; c <= ' ' || c > '~' || c == ',' || c == '"' || c == '\\' {
			return false
		}
	}
	return true
}

type quoter struct {
	*csv.Writer
	row bytes.Buffer
}

var quoters = sync.Pool{New: func() any {
	q := new(quoter)
	q.Writer = csv.NewWriter(&q.row)
	return q
}}

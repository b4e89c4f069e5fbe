package result

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/polyak-solver/polyak/internal/npy"
)

func digest(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := xxhash.New()
	_, err = io.Copy(hash, file)
	return fmt.Sprintf("%016x", hash.Sum64()), err
}

// checkDigest comes after a file is read, so that it also notices a run that was replaced meanwhile.
func (r *Record) checkDigest(path string) error {
	want, listed := r.Files[filepath.Base(path)]
	if !listed {
		return nil
	}
	got, err := digest(path)
	if err == nil && got != want {
		return foreign(path)
	}
	return err
}

func foreign(path string) error {
	return fmt.Errorf("%s does not belong to the %s beside it: it was changed, or is another run's; repeat the solve with --resume or --force", path, RecordFile)
}

// ReadVector reads the x.npy in dir, if it is this record's.
func (r *Record) ReadVector(dir string) ([]float64, error) {
	path := locate(dir, VectorFile)
	x, err := npy.ReadVector(path)
	if err != nil {
		return nil, err
	}
	// An older record has no digests, but it lists the largest entries.
	for _, entry := range r.Largest {
		if v := float64(entry.Value); r.Files == nil && !math.IsNaN(v) && !slices.Contains(x, v) {
			return nil, foreign(path)
		}
	}
	return x, r.checkDigest(path)
}

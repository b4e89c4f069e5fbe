package shard

import (
	"errors"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
)

// sampleEntries is how many of a shard's first values its header is guessed from.
const sampleEntries = 1 << 14

var (
	errNeedsDraft = errors.New("the first rows do not tell how the shard is stored")
	errSampled    = errors.New("the sample is complete")
)

// encodeDirectly guesses the header, and moves each run to its place while it is in cache.
// It gives the bytes that a draft would, or errNeedsDraft.
func (s span) encodeDirectly(encoding *schema.Schema) ([]byte, header, error) {
	h, err := s.guessHeader(encoding)
	if err != nil {
		return nil, h, err
	}
	image, err := h.allocate()
	if err != nil {
		return nil, h, err
	}
	if err = s.fill(&h, h.view(image)); err == nil {
		err = h.seal(image)
	}
	if err != nil {
		return nil, h, errors.Join(err, release(image))
	}
	return image, h, nil
}

// guessHeader is right if every value fits its storage, and the zeros do not change the layout.
func (s span) guessHeader(encoding *schema.Schema) (header, error) {
	h := denseHeader(s.end-s.first, encoding)
	var sample []float64
	err := s.each(func(run *model.Run) error {
		if sample = appendWidened(sample, run); len(sample) >= sampleEntries {
			return errSampled
		}
		return nil
	})
	if err != nil && !errors.Is(err, errSampled) {
		return h, err
	}
	if h.Sparse = s.runs.Sparse(); h.Sparse != sparsePays(uint64(s.entries), h.Entries) || !h.Sparse && sparsePays(countNonzeros(sample), uint64(len(sample))) {
		return h, errNeedsDraft
	}
	h.Entries = uint64(s.entries)
	h.Storage, h.Divisor = narrowest(sample)
	if encoding.Layout != schema.Table || h.Cols == 0 || h.Entries > maxCount || h.Storage.Size() > 1 && mayBecomeBytes(sample) {
		return h, errNeedsDraft
	}
	return h, nil
}

func (s span) fill(h *header, shard *Shard) error {
	m := &shard.Matrix
	rows, entries, nonzeros := 0, 0, 0
	err := s.each(func(run *model.Run) error {
		count := len(run.Values) / run.Storage.Size()
		copy(shard.Labels[rows:], run.Labels)
		if h.HasGroups {
			copy(shard.Groups[rows:], run.Groups)
		}
		if h.HasWeights {
			copy(shard.Weights[rows:], run.Weights)
		}
		if h.HasOffsets {
			copy(shard.Offsets[rows:], run.Offsets)
		}
		if h.Sparse {
			copy(m.Index[entries:], run.Index)
			for i, end := range run.Ends {
				m.Start[rows+i+1] = uint32(entries) + end
			}
		}
		stored, fits := store(m.Values[entries*h.Storage.Size():][:count*h.Storage.Size()], h, run)
		if !fits || h.Sparse && stored < count {
			return errNeedsDraft
		}
		rows, entries, nonzeros = rows+len(run.Labels), entries+count, nonzeros+stored
		return nil
	})
	if err == nil && !h.Sparse && sparsePays(uint64(nonzeros), h.Entries) {
		return errNeedsDraft
	}
	return err
}

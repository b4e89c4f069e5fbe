package reduce

import "github.com/polyak-solver/polyak/internal/kernel"

// fewRows is the most rows of a shard that are drawn ahead and kept. With more, the kernels prefetch for themselves.
const fewRows = 8

// drawn is a shard's few rows in the latest batch, which a method evaluates more than once.
type drawn struct {
	seed, draw uint64
	count      uint32
	rows       [fewRows]int32
}

// draw finds the rows under a node where they are few, and has memory fetch them all at once.
func (t *thread) draw(node Span) {
	job := t.job
	for i := node.Lo; i < node.Hi && len(job.Counts) > 0; i++ {
		d, count := &t.batch[i], job.Counts[i]
		if count == 0 || count > fewRows || d.count == count && d.seed == job.Seed && d.draw == job.Draw {
			continue
		}
		d.seed, d.draw, d.count = job.Seed, job.Draw, count
		t.sampler.Rows(d.rows[:count], t.model.ShardRows[i], i, job.Seed, job.Draw)
		if t.model.Data == nil || t.remote {
			continue
		}
		// The sum reports a shard that cannot be read.
		if s, err := t.model.Data.Shard(i); err == nil {
			for _, row := range d.rows[:count] {
				s.Matrix.Prefetch(row, s.Labels)
			}
		}
	}
}

// rowsOf lists the job's rows in a shard that draw has seen. They are valid until the next call.
func (t *thread) rowsOf(i int) []int {
	job, size, first := t.job, t.model.ShardRows[i], t.firsts[i]
	if len(job.Counts) == 0 {
		t.rows = kernel.Resize(t.rows, size)
		for k := range t.rows {
			t.rows[k] = first + k
		}
		return t.rows
	}
	count, picks := int(job.Counts[i]), t.batch[i].rows[:]
	if count > fewRows {
		t.picks = kernel.Resize(t.picks, count)
		picks = t.picks
		t.sampler.Rows(picks, size, i, job.Seed, job.Draw)
	}
	t.rows = kernel.Resize(t.rows, count)
	for k := range t.rows {
		t.rows[k] = first + int(picks[k])
	}
	return t.rows
}

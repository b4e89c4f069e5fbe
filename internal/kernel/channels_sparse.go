package kernel

import "slices"

// Weigh makes the link of a single channel a Link.
func (q *channelSweep) Weigh(rows []int32, dots []float64) {
	q.dots[0] = dots
	q.link(rows, q.dots)
}

func sparseChannels[T element](q *channelSweep, m *Matrix, values []T, rows []int32, block int, channels []Channel) {
	if c := channels[0]; len(channels) == 1 && c.To-c.From == m.Cols && c.X != nil && c.G != nil {
		sweepSparse(m, values, rows, c.X, c.G, q, q.buffer[:block])
		return
	}
	for _, row := range rows {
		_ = m.Start[1:][row] // nothing below checks it
	}
	s := sparseGroup{start: baseOf(m.Start), index: baseOf(m.Index), values: baseOf(values), unit: 1 / m.Divisor}
	for s.rows = range slices.Chunk(rows, block) {
		dots := q.turn(0, len(s.rows))
		for i, c := range channels {
			switch s.x, s.dots = baseOf(c.X), dots[i]; {
			case c.To-c.From == m.Cols && c.X != nil:
				sparseDotsGo[T](&s)
			case c.X != nil || c.From == c.To:
				sparseDotsWithin(m, values, &s, c)
			}
		}
		q.link(s.rows, dots)
		for i, c := range channels {
			switch s.g, s.dots = baseOf(c.G), dots[i]; {
			case c.G == nil:
			case c.To-c.From == m.Cols:
				sparseAddGo[T](&s)
			default:
				sparseAddWithin(m, values, &s, c)
			}
		}
	}
}

// within returns the entries of a sparse row that lie in a channel.
func (m *Matrix) within(row int32, c Channel) (lo, hi int) {
	lo, hi = m.span(row)
	for lo < hi && int(m.Index[lo]) < c.From {
		lo++
	}
	for lo < hi && int(m.Index[hi-1]) >= c.To {
		hi--
	}
	return lo, hi
}

func sparseDotsWithin[T element](m *Matrix, values []T, s *sparseGroup, c Channel) {
	for k, row := range s.rows {
		lo, hi := m.within(row, c)
		values, sum := values[lo:hi], 0.0
		for e, j := range m.Index[lo:hi] {
			sum = addProduct(sum, float64(values[e]), c.X[int(j)-c.From])
		}
		s.dots[k] = s.unit * sum
	}
}

func sparseAddWithin[T element](m *Matrix, values []T, s *sparseGroup, c Channel) {
	for k, row := range s.rows {
		lo, hi := m.within(row, c)
		values, coefficient := values[lo:hi], s.unit*s.dots[k]
		for e, j := range m.Index[lo:hi] {
			sum := &c.G[int(j)-c.From]
			*sum = addProduct(*sum, coefficient, float64(values[e]))
		}
	}
}

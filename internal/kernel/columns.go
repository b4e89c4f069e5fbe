package kernel

// Columns is a view of a matrix: each column less a centre, and perhaps only some of them.
type Columns struct {
	centre  []float64
	shifted []uint32 // the columns whose centre is not 0
	head    []int    // the columns kept, ascending; nil is all
	slots   []int32  // 1 + each column's place in head, or 0
}

// NewColumns takes the kept columns as floats, which is how they travel. None is all of them.
func NewColumns(centre, head []float64) *Columns {
	c := &Columns{centre: centre}
	for j, v := range centre {
		if v != 0 {
			c.shifted = append(c.shifted, uint32(j))
		}
	}
	if len(head) > 0 {
		c.slots = make([]int32, len(centre))
	}
	for a, j := range head {
		c.head, c.slots[int(j)] = append(c.head, int(j)), int32(a+1)
	}
	return c
}

// Len is the number of columns kept.
func (c *Columns) Len() int {
	if c.head != nil {
		return len(c.head)
	}
	return len(c.centre)
}

// AddCentred adds to dst the view of a sum of whole rows, whose weights add up to mass.
func (c *Columns) AddCentred(dst, sum []float64, mass float64) {
	for a := range c.Len() {
		j := a
		if c.head != nil {
			j = c.head[a]
		}
		dst[a] += sum[j] - mass*c.centre[j]
	}
}

// centredRow returns a sparse row less the centre, in all columns. Neither result may be changed.
func (s *Sweeper) centredRow(m *Matrix, row int32, c *Columns) ([]uint32, []float64) {
	index, values := Row(m, row, &s.stored)
	if c.shifted == nil {
		return index, values
	}
	s.index, s.row = s.index[:0], s.row[:0]
	for shifted := c.shifted; len(index)+len(shifted) > 0; {
		var j uint32
		value := 0.0
		if len(shifted) == 0 || len(index) > 0 && index[0] <= shifted[0] {
			j, value, index, values = index[0], values[0], index[1:], values[1:]
		} else {
			j = shifted[0]
		}
		if len(shifted) > 0 && shifted[0] == j {
			value, shifted = value-c.centre[j], shifted[1:]
		}
		s.index, s.row = append(s.index, j), append(s.row, value)
	}
	return s.index, s.row
}

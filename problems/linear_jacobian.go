package problems

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/kernel"
)

func (p *linear) blockExtras() int {
	if p.ownExtras || p.extras > design.MaxBlock {
		return 0
	}
	return p.extras
}

// headLen is how many columns get a block, in a sparse table that is too wide for one.
func (p *linear) headLen() int {
	if p.workingCols > 0 {
		return p.workingCols
	}
	return design.HeadLen(p.data, design.MaxBlock-p.blockExtras())
}

// blockCols is how many features the Jacobian's block has.
func (p *linear) blockCols() int {
	if p.cols+p.blockExtras() <= design.MaxBlock && p.workingCols == 0 {
		return p.cols
	}
	return p.headLen()
}

// jacobianRows is the batch whose Jacobian costs about as much as a few passes. The work of a row grows
// with the square of its entries.
func (p *linear) jacobianRows() int {
	const productsInACycle = 32
	entries := math.Floor(design.EntriesInARow(p.data))
	productsPerEntry := 32.0 // that take as long as reading it a few times
	if p.headLen() > 0 {
		productsPerEntry /= 4 // scattered ones are slower
	}
	return design.JacobianRows(p.Len(), p.blockCols()+p.blockExtras(), productsPerEntry/entries, entries*entries/productsInACycle)
}

// gramSum is a sum for the block: the packed corner J_ww, the columns J_we, the rows J_ew, and J_ee.
type gramSum struct{ ww, we, ew, ee []float64 }

func (p *linear) gramLen() int {
	cols, extras := p.blockCols(), p.blockExtras()
	return kernel.GramLen(cols) + extras*(2*cols+extras) + 1
}

func (p *linear) splitGram(sum []float64) gramSum {
	corner, border := kernel.GramLen(p.blockCols()), p.blockExtras()*p.blockCols()
	return gramSum{sum[:corner], sum[corner:][:border], sum[corner+border:][:border], sum[corner+2*border:]}
}

func (p *linear) sumOfGram() Sum {
	return Sum{Input: p.Dim() + p.cols + p.headLen() + p.drawLen(), Length: p.gramLen(), Add: p.addGram, Picks: true}
}

// addGram takes x, a centre, and either the columns of the head or a draw.
func (p *linear) addGram(sum, input []float64, rows []int) error {
	g, extras := p.splitGram(sum), p.blockExtras()
	rest := input[p.Dim()+p.cols:]
	columns, draw := kernel.NewColumns(input[p.Dim():][:p.cols], rest[:p.headLen()]), design.ReadDraw(rest[p.headLen():])
	return p.eachShard(input[:p.Dim()], rows, func(s *linearSummer) {
		s.needMemos()
		positions, counts := s.pick(draw)
		sum[len(sum)-1] += float64(len(positions))
		s.addCorner(g.ww, columns, positions, counts, draw.Share > 0)
		for e, k := range positions {
			d := s.slopeAt(k)
			for a := 0; a < d.touched && extras > 0; a++ {
				for b := range d.touched {
					g.ee[d.slot[a]*extras+d.slot[b]] += counts[e] * d.ee[a][b]
				}
			}
		}
		for slot := range extras {
			s.addBorder(g.we[slot*columns.Len():], columns, positions, counts, slot, &s.d.se)
			if !p.minimises {
				s.addBorder(g.ew[slot*columns.Len():], columns, positions, counts, slot, &s.d.es)
			}
		}
	})
}

// addCorner adds up J_ww. The counts of rows that were drawn are rough anyway, so it may lower them a little to save time.
func (s *linearSummer) addCorner(corner []float64, columns *kernel.Columns, positions []int, counts []float64, drawn bool) {
	s.picked, s.weights = s.picked[:0], s.weights[:0]
	for e, k := range positions {
		s.picked, s.weights = append(s.picked, s.part.Rows[k]), append(s.weights, counts[e]*s.slopeAt(k).ss)
	}
	if !drawn {
		s.sweeper.Gram(&s.part.Matrix, s.picked, s.weights, columns, corner)
		return
	}
	s.discard = append(s.discard[:0], s.weights...)
	s.sweeper.RoughGram(&s.part.Matrix, s.picked, s.weights, columns, corner)
	for e, exact := range s.discard {
		if s.weights[e] < exact {
			counts[e] *= s.weights[e] / exact
		}
	}
}

// addBorder adds up the rows that touch one extra, each weighted by its count and its entry of slopes, which points into s.d.
func (s *linearSummer) addBorder(border []float64, columns *kernel.Columns, positions []int, counts []float64, slot int, slopes *[2]float64) {
	s.picked, s.weights = s.picked[:0], s.weights[:0]
	for e, k := range positions {
		d := s.slopeAt(k)
		if a := slices.Index(d.slot[:d.touched], slot); a >= 0 {
			s.picked, s.weights = append(s.picked, s.part.Rows[k]), append(s.weights, counts[e]*slopes[a])
		}
	}
	s.discard = kernel.Resize(s.discard, s.Dim())
	clear(s.discard)
	s.sweep(s.picked, s.x, s.discard, (*weightLink)(s))
	columns.AddCentred(border, s.discard, floats.Sum(s.weights))
}

// Linearize gives the Jacobian with centred features: a block from the batch, and if that leaves any unknown out, the diagonal from all rows.
// A wide sparse table gives a batch of one no block.
func (s *surveyed) Linearize(x []float64, batch algorithms.Batch, evaluated bool, total Total) (j *algorithms.Jacobian, err error) {
	j = &algorithms.Jacobian{}
	excess, draw, everyRow := design.Excess(batch, s.Len(), false), make([]float64, s.drawLen()), algorithms.Batch{}
	if !evaluated {
		everyRow = batch
	} else if s.ruler != nil && batch.Size > 0 {
		excess, draw, batch = design.Excess(batch, s.Len(), true), design.NewDraw(batch, s.Len(), *s.ruler).Input(), algorithms.Batch{}
	}
	centre, mean := kernel.Join(s.centre), []float64(nil)
	if len(s.head)+s.blockExtras() < s.Dim() {
		if mean, err = s.fillDiagonal(j, x, everyRow, total); err != nil {
			return nil, err
		}
	}
	hasBlock := len(s.head) > 0 || s.blockExtras() == s.Dim()
	if diagonalOnly := s.headLen() > 0 && batch.Size == 1; hasBlock && !diagonalOnly {
		if mean, err = s.fillBlock(j, x, centre, mean, draw, s.fromClusters(batch), total); err != nil {
			return nil, err
		}
	}
	j.Basis = s.centring(mean)
	if len(s.head) == s.cols {
		j.Excess = excess
	}
	return j, nil
}

// fillDiagonal sets the diagonal of j, about the mean that it returns.
func (s *surveyed) fillDiagonal(j *algorithms.Jacobian, x []float64, batch algorithms.Batch, total Total) (mean []float64, err error) {
	all := s.start
	if !s.traits.Affine && !s.atStart(x) {
		if all, err = s.measureSpread(x, s.centre, batch, total); err != nil {
			return nil, err
		}
	}
	j.Diagonal = kernel.Join(all.Second, all.extras)
	for k := range all.Second {
		j.Diagonal[k] += s.start.Stiffening(k)
	}
	return all.Mean, nil
}

func (s *surveyed) atStart(x []float64) bool {
	return s.traits.Set == nil && s.traits.Start == nil && !slices.ContainsFunc(x, func(v float64) bool { return v != 0 })
}

// fillBlock sets the block of j, about the given mean or else that of the batch, which it returns.
func (s *surveyed) fillBlock(j *algorithms.Jacobian, x, centre, given, draw []float64, batch algorithms.Batch, total Total) (mean []float64, err error) {
	cols := len(s.head)
	j.Block = slices.Clone(s.head)
	for k := range s.blockExtras() {
		j.Block = append(j.Block, s.cols+k)
	}
	size := len(j.Block)
	j.Dense = kernel.Resize(j.Dense, size*size)
	for round, again := 1, true; again; round++ {
		input := kernel.Join(x, centre)
		for _, feature := range s.head[:s.headLen()] {
			input = append(input, float64(feature))
		}
		sum, err := total(sumGram, append(input, draw...), batch)
		if err != nil {
			return nil, err
		}
		s.unpack(j.Dense, s.splitGram(sum), 1/float64(cmp.Or(batch.Size, s.Len())))
		if mean, again = given, false; s.shift == nil || size == cols {
			break
		}
		if mean == nil {
			mean = s.meanOf(j.Dense, centre)
		}
		raw, offsets := make([]float64, cols), make([]float64, cols)
		for a, feature := range s.head {
			raw[a], offsets[a] = j.Dense[a*size+a], s.shiftSign*(mean[feature]-centre[feature])
		}
		s.shear(j.Dense, offsets)
		for a, feature := range s.head {
			if j.Dense[a*size+a]+s.L2 < design.Cancelled*raw[a] && round < design.CentringRounds {
				centre[feature], again = mean[feature], true
			}
		}
		if !again {
			given = mean
		}
	}
	for a, feature := range s.head {
		j.Dense[a*size+a] += s.start.Stiffening(feature)
	}
	return given, nil
}

func (s *surveyed) unpack(dense []float64, g gramSum, factor float64) {
	cols, extras := len(s.head), s.blockExtras()
	size := cols + extras
	if s.minimises {
		g.ew = g.we
	}
	kernel.UnpackGram(dense, size, g.ww, cols, factor)
	for k := range extras {
		for a := range cols {
			dense[a*size+cols+k] = factor * g.we[k*cols+a]
		}
		row := dense[(cols+k)*size:][:size]
		floats.ScaleTo(row[:cols], factor, g.ew[k*cols:][:cols])
		floats.ScaleTo(row[cols:], factor, g.ee[k*extras:][:extras])
	}
}

// meanOf reads the features' weighted mean off the shift columns of a block that has them all.
func (s *surveyed) meanOf(dense, centre []float64) []float64 {
	mean, size, mass := kernel.Join(centre), s.Dim(), 0.0
	for _, k := range s.shift {
		mass += s.overShift(dense[(s.cols+k)*size+s.cols:])
	}
	for j := 0; j < s.cols && mass > 0; j++ {
		mean[j] -= s.shiftSign * s.overShift(dense[j*size+s.cols:]) / mass
	}
	return mean
}

// shear turns a block J into TᵀJT, where T moves the shift extras by offsets·w.
func (s *surveyed) shear(dense, offsets []float64) {
	cols := len(offsets)
	size := cols + s.blockExtras()
	shiftRows := kernel.Vector(size)
	for i := range size {
		row := dense[i*size:][:size]
		floats.AddScaled(row[:cols], s.overShift(row[cols:]), offsets)
	}
	for _, k := range s.shift {
		floats.Add(shiftRows, dense[(cols+k)*size:][:size])
	}
	for a, offset := range offsets {
		floats.AddScaled(dense[a*size:][:size], offset, shiftRows)
	}
}

// overShift adds up the shift extras' entries.
func (p *linear) overShift(extras []float64) (sum float64) {
	for _, k := range p.shift {
		sum += extras[k]
	}
	return sum
}

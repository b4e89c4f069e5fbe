package problems

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	// The whole Jacobian takes a Gram matrix for each pair of classes, from as many rows as this work allows.
	maxPairedClasses, cheapWork = 32, 1 << 32
	// Otherwise each class gets a block of its own, if all those have no more entries than this.
	maxBlockEntries = 1 << 24
	rowsPerColumn   = 8
)

func (p *multinomial) whole() bool {
	return p.Dim() <= design.MaxBlock && len(p.classes) <= maxPairedClasses
}

// pairs lists the Gram matrices that are summed. A pair of two classes weighs a row by the
// product of their probabilities, and a class with itself by p(1 − p).
func (p *multinomial) pairs() (pairs [][2]int) {
	for k := range p.classes {
		for l := 0; l < k && p.whole(); l++ {
			pairs = append(pairs, [2]int{k, l})
		}
		if !p.whole() && p.width <= design.MaxBlock && p.Dim()*p.width <= maxBlockEntries {
			pairs = append(pairs, [2]int{k, k})
		}
	}
	return pairs
}

// A class's moments are the first, the second and the mass. A pair's are the packed corner, the first and the mass.
func (p *multinomial) momentsLen() int { return 2*p.cols + 1 }
func (p *multinomial) gramLen() int    { return kernel.GramLen(p.cols) + p.cols + 1 }

func (p *multinomial) Sums() []Sum {
	return []Sum{
		sumMoments: {Input: p.Dim() + p.cols, Length: len(p.classes) * p.momentsLen(), Add: p.addMoments},
		sumGram:    {Input: p.Dim() + p.cols + design.DrawLen(0), Length: len(p.pairs())*p.gramLen() + 1, Add: p.addGrams, Picks: true},
		sumScores:  {Input: p.Dim(), Length: 2, Add: p.addScores},
	}
}

func (p *multinomial) weigh(s *linearSummer, pair [2]int) {
	s.weights = kernel.Resize(s.weights, len(s.part.Rows))
	for at, row := range s.part.Rows {
		probabilities := p.probabilities(s, at)
		other := probabilities[pair[1]]
		if pair[0] == pair[1] {
			other = rest(probabilities, pair[0])
		}
		s.weights[at] = s.weightOf(row) * probabilities[pair[0]] * other
	}
}

// addMoments takes x and a centre.
func (p *multinomial) addMoments(sum, input []float64, rows []int) error {
	columns := kernel.NewColumns(input[p.Dim():], nil)
	return p.eachKnown(input[:p.Dim()], rows, func(s *linearSummer) {
		for k := range p.classes {
			own := sum[k*p.momentsLen():]
			p.weigh(s, [2]int{k, k})
			s.sweeper.Moments(&s.part.Matrix, s.part.Rows, s.weights, columns, own[:p.cols], own[p.cols:][:p.cols])
			own[2*p.cols] += floats.Sum(s.weights)
		}
	})
}

// addGrams takes x, a centre, and the draw that each pair makes by its own weights.
func (p *multinomial) addGrams(sum, input []float64, rows []int) error {
	columns, draw := kernel.NewColumns(input[p.Dim():][:p.cols], nil), design.ReadDraw(input[p.Dim()+p.cols:])
	corner, pairs := kernel.GramLen(p.cols), p.pairs()
	return p.eachKnown(input[:p.Dim()], rows, func(s *linearSummer) {
		for e, pair := range pairs {
			p.weigh(s, pair)
			mean, weights := floats.Sum(s.weights)/float64(len(s.part.Rows)), s.weights[:0]
			s.picked = s.picked[:0]
			for at, weight := range s.weights {
				if chance := min(draw.Share*weight/mean, 1); draw.Share >= 1 {
					s.picked, weights = append(s.picked, s.part.Rows[at]), append(weights, weight)
				} else if draw.Takes(&s.part, at, chance) {
					s.picked, weights = append(s.picked, s.part.Rows[at]), append(weights, weight/chance)
				}
			}
			own := sum[e*p.gramLen():]
			s.discard = kernel.Resize(s.discard, p.cols)
			s.sweeper.Gram(&s.part.Matrix, s.picked, weights, columns, own)
			s.sweeper.Moments(&s.part.Matrix, s.picked, weights, columns, own[corner:][:p.cols], s.discard)
			own[corner+p.cols] += floats.Sum(weights)
		}
		sum[len(sum)-1] += float64(len(s.part.Rows))
	})
}

// classSpread is the columns' spread, pooled over the classes, and the Jacobian's diagonal about a centre.
type classSpread struct {
	design.Spread
	centre, diagonal []float64
}

// measure moves the centre to the mean of each column that lies far from 0 and from it, or back to 0.
func (p *multinomial) measure(x, centre []float64, total Total) (_ *classSpread, err error) {
	s := &classSpread{centre: centre, diagonal: kernel.Vector(p.Dim())}
	pool := func(centre []float64, batch algorithms.Batch) (design.Moments, error) {
		sum, err := total(sumMoments, kernel.Join(x, centre), batch)
		pooled := kernel.Vector(p.momentsLen())
		for k := 0; k < len(p.classes) && err == nil; k++ {
			own := sum[k*p.momentsLen():][:p.momentsLen()]
			floats.Add(pooled, own)
			floats.ScaleTo(s.diagonal[k*p.width:][:p.width], 1/float64(p.Len()), own[p.cols:][:p.width])
		}
		return design.Moments{Mass: pooled[2*p.cols], First: pooled[:p.cols], Second: pooled[p.cols:][:p.cols]}, err
	}
	for round := 1; ; round++ {
		s.Spread, err = design.Glance(pool, s.centre, algorithms.Batch{})
		if err != nil || !p.Intercept || !s.FarFrom(s.centre) || round == design.CentringRounds {
			return s, err
		}
		s.centre = s.Offsets()
	}
}

// surveyedClasses is a multinomial problem that knows its columns.
type surveyedClasses struct {
	*multinomial
	start *classSpread
}

func (p *multinomial) Survey(total Total) (Problem, error) {
	start, err := p.measure(kernel.Vector(p.Dim()), kernel.Vector(p.cols), total)
	return &surveyedClasses{p, start}, err
}

func (s *surveyedClasses) Traits() algorithms.Traits {
	traits := s.traits
	traits.LeastBatch, traits.Basis, traits.JacobianRows = s.Len(), s.basis(s.start.Mean), rowsPerColumn*s.width
	if s.whole() {
		traits.JacobianRows = max(2*traits.JacobianRows, cheapWork/(s.Dim()*s.Dim()))
	}
	return traits
}

func (s *surveyedClasses) Units(dst, _ []float64, _ float64) {
	for j := range dst {
		if dst[j] = 1; j%s.width < s.cols {
			dst[j] /= cmp.Or(s.start.Size(j%s.width, true), 1)
		}
	}
}

// basis moves each intercept against its weights.
func (p *multinomial) basis(centre []float64) algorithms.Basis {
	if !p.Intercept {
		return nil
	}
	centring := make(design.Centring, len(p.classes))
	for k := range centring {
		centring[k] = design.Shift{First: k * p.width, Means: centre, Intercepts: []int{k*p.width + p.cols}, Sign: 1}
	}
	return centring
}

func (s *surveyedClasses) Linearize(x []float64, batch algorithms.Batch, _ bool, total Total) (_ *algorithms.Jacobian, err error) {
	spread := s.start
	if floats.Norm(x, math.Inf(1)) > 0 {
		if spread, err = s.measure(x, s.start.centre, total); err != nil {
			return nil, err
		}
	}
	j, pairs := &algorithms.Jacobian{Diagonal: kernel.Join(spread.diagonal), Basis: s.basis(spread.centre)}, s.pairs()
	if pairs == nil {
		return j, nil
	}
	batch.Size = cmp.Or(batch.Size, s.Len())
	sum, err := total(sumGram, kernel.Join(x, spread.centre, design.NewDraw(batch, s.Len(), design.Ruler{}).Input()), algorithms.Batch{})
	if err != nil {
		return nil, err
	}
	if s.whole() {
		j.Block, j.Dense, j.Diagonal = upTo(s.Dim()), s.assemble(sum, spread), nil
	} else {
		j.Inverse = s.invertBlocks(sum, spread)
	}
	return j, nil
}

// unpack writes the mean Gram matrix of pair e, with the intercept's row and column.
func (p *multinomial) unpack(block, sum []float64, e int) {
	own, factor := sum[e*p.gramLen():], 1/float64(p.Len())
	kernel.UnpackGram(block, p.width, own, p.cols, factor)
	for j := 0; j < p.width && p.Intercept; j++ {
		entry := factor * own[kernel.GramLen(p.cols)+j]
		block[j*p.width+p.cols], block[p.cols*p.width+j] = entry, entry
	}
}

func (p *multinomial) assemble(sum []float64, spread *classSpread) []float64 {
	dim := p.Dim()
	dense, block := kernel.Vector(dim*dim), kernel.Vector(p.width*p.width)
	for e, pair := range p.pairs() {
		p.unpack(block, sum, e)
		for i := range p.width {
			for _, place := range [][3]int{{pair[0], pair[0], 1}, {pair[1], pair[1], 1}, {pair[0], pair[1], -1}, {pair[1], pair[0], -1}} {
				floats.AddScaled(dense[(place[0]*p.width+i)*dim+place[1]*p.width:][:p.width], float64(place[2]), block[i*p.width:][:p.width])
			}
		}
	}
	for j, diagonal := range spread.diagonal {
		dense[j*dim+j] = max(dense[j*dim+j], diagonal/2) // a draw may miss a rare column
	}
	if p.Intercept {
		gauge := kernel.Vector(dim)
		for j := p.cols; j < dim; j += p.width {
			gauge[j] = 1
		}
		p.basis(spread.centre).Force(gauge)
		for i, entry := range gauge {
			floats.AddScaled(dense[i*dim:][:dim], entry/float64(len(p.classes)), gauge)
		}
	}
	return dense
}

// invertBlocks factorises each class's block. What all classes have in common only the ridge and the gauge resist, so that is solved apart.
func (p *multinomial) invertBlocks(sum []float64, spread *classSpread) func(v []float64) {
	// A draw may miss a rare column, and so a block gets what it lacks of the true diagonal, and this share more.
	const margin = 1e-9
	block, factors, largest := kernel.Vector(p.width*p.width), make([]*kernel.LU, len(p.classes)), kernel.Vector(p.width)
	for k := range p.classes {
		p.unpack(block, sum, k)
		factors[k] = kernel.NewLU(p.width)
		for i, diagonal := range spread.diagonal[k*p.width:][:p.width] {
			row := factors[k].Row(i)
			copy(row, block[i*p.width:])
			if row[i] = max(row[i], diagonal/2) + margin*diagonal; i < p.cols {
				row[i] += p.L2
			}
			row[i], largest[i] = cmp.Or(row[i], 1), max(largest[i], diagonal)
		}
		if !factors[k].Factor() {
			return nil
		}
	}
	return func(v []float64) {
		common := p.takeCommon(v)
		for k, f := range factors {
			f.Solve(v[k*p.width:][:p.width])
		}
		p.takeCommon(v)
		w, c := p.of(common, 0)
		floats.AddScaled(w, floats.Sum(c), spread.centre)
		for j := range w {
			w[j] /= cmp.Or(p.L2+margin*largest[j], 1)
		}
		floats.AddConst(floats.Dot(w, spread.centre), c)
		for k := range factors {
			floats.Add(v[k*p.width:][:p.width], common)
		}
	}
}

// takeCommon takes the mean of the classes out of v, and returns it. A lasso holds each class on its own, and leaves nothing in common.
func (p *multinomial) takeCommon(v []float64) []float64 {
	common := kernel.Vector(p.width)
	for k := 0; k < len(p.classes) && p.Lasso == 0; k++ {
		floats.AddScaled(common, 1/float64(len(p.classes)), v[k*p.width:][:p.width])
	}
	for k := range p.classes {
		floats.Sub(v[k*p.width:][:p.width], common)
	}
	return common
}

package problems

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/shard"
)

// multinomial is log Σ_k exp(s_k) − s_y. x is w and c of each class in turn. A constant added to every
// c would change nothing, so each component also has (Σc)²/2K, which is 0 at the solution.
type multinomial struct {
	base
	table       *linear // lends its threads' scratch space; a row's memos are its probabilities
	classes     []schema.Class
	cols, width int // of a class's w, and of that with its c
}

func newMultinomial(b base) (Problem, error) {
	p := &multinomial{base: b, classes: b.encoding.Classes, cols: b.encoding.Features, width: b.encoding.Features + newIntercept(b.Spec).count}
	if _, err := b.encoding.PositiveClass(); len(p.classes) < 2 {
		return nil, err
	}
	if len(p.classes) > 2 && 2*len(p.classes) > b.Len() && slices.ContainsFunc(p.classes, func(c schema.Class) bool { return c.Value != math.Trunc(c.Value) }) {
		return nil, fmt.Errorf("label %q has %d different numbers in %d rows, which are no classes: use least-squares, or name another with --label", b.encoding.LabelName, len(p.classes), b.Len())
	}
	p.table = newLinear(b, nil, p.Dim()-p.cols, nil)
	p.table.memoWidth = len(p.classes)
	feature := b.encoding.FeatureNames()
	p.traits.Smooth = true
	p.traits.Names = func(j int) string {
		if j%p.width == p.cols {
			return "intercept[" + p.classes[j/p.width].Name + "]"
		}
		return feature(j%p.width) + "[" + p.classes[j/p.width].Name + "]"
	}
	if p.traits.Solvable = b.L2 > 0 || b.Lasso > 0; !p.traits.Solvable {
		p.traits.NoSolution = separableAdvice
	}
	if b.Lasso > 0 && p.cols > 0 {
		p.traits.Set = algorithms.Product(slices.Repeat([]algorithms.Set{b.penalise(p.cols, p.width-p.cols, nil)}, len(p.classes))...)
	}
	return newRidged(p, &p.base, p.cols, p.width), nil
}

func (p *multinomial) Dim() int { return len(p.classes) * p.width }

// of returns the weights of class k in a vector, and its intercept, which may be empty.
func (p *multinomial) of(v []float64, k int) (w, c []float64) {
	return v[k*p.width:][:p.cols], v[k*p.width+p.cols : (k+1)*p.width]
}

func (p *multinomial) classOf(label float64) int {
	k, _ := slices.BinarySearchFunc(p.classes, label, func(c schema.Class, label float64) int { return cmp.Compare(c.Value, label) })
	return min(k, len(p.classes)-1)
}

// sweep visits the rows in blocks that stay in the cache for all classes. link gets a row's place
// and its scores for v, and turns those into the multiples of the row that each class adds to sum.
func (p *multinomial) sweep(s *linearSummer, sum, v []float64, link func(at int, scores []float64)) {
	classes := len(p.classes)
	stride := min(design.RowsInCache(p.data), 1024)
	s.labels, s.discard = kernel.Resize(s.labels, classes*(stride+1)), kernel.Resize(s.discard, p.cols)
	own, all := s.labels[:classes], s.labels[classes:]
	for from := 0; from < len(s.part.Rows); from += stride {
		rows := s.part.Rows[from:min(from+stride, len(s.part.Rows))]
		for k := range classes {
			w, c := p.of(v, k)
			s.weights = all[k*stride:][:len(rows)]
			s.sweep(rows, w, s.discard, (*marginLink)(s))
			floats.AddConst(floats.Sum(c), s.weights)
		}
		for i := range rows {
			for k := range own {
				own[k] = all[k*stride+i]
			}
			link(from+i, own)
			for k, weight := 0, s.weightOf(rows[i]); k < classes; k++ {
				all[k*stride+i] = weight * own[k]
			}
		}
		for k := 0; k < classes && sum != nil; k++ {
			w, c := p.of(sum, k)
			s.weights = all[k*stride:][:len(rows)]
			floats.AddConst(kernel.Sum(s.weights), c)
			s.sweep(rows, v, w, (*weightLink)(s))
		}
	}
	s.weights = nil
}

// softmax turns scores into probabilities, and returns the loss of a class. Near 0 that keeps its digits.
func softmax(scores []float64, class int) (loss float64) {
	best := floats.MaxIdx(scores)
	top, others := scores[best], 0.0
	loss = top - scores[class]
	for k, score := range scores {
		if scores[k] = math.Exp(score - top); k != best {
			others += scores[k]
		}
	}
	floats.Scale(1/(1+others), scores)
	return loss + math.Log1p(others)
}

// rest is 1 − probabilities[class], without cancellation.
func rest(probabilities []float64, class int) float64 {
	if probabilities[class] < 0.5 {
		return 1 - probabilities[class]
	}
	return floats.Sum(probabilities[:class]) + floats.Sum(probabilities[class+1:])
}

func (p *multinomial) probabilities(s *linearSummer, at int) []float64 {
	return s.memo[at*len(p.classes):][:len(p.classes)]
}

// values leaves the probabilities in the memos. sum may be nil.
func (p *multinomial) values(s *linearSummer, sum []float64) (objective float64) {
	p.sweep(s, sum, s.x, func(at int, scores []float64) {
		class := p.classOf(s.part.Labels[s.part.Rows[at]])
		objective += s.weightOf(s.part.Rows[at]) * softmax(scores, class)
		copy(p.probabilities(s, at), scores)
		scores[class] = -rest(scores, class)
	})
	s.known = true
	return objective
}

// eachKnown visits the rows with their probabilities at x.
func (p *multinomial) eachKnown(x []float64, rows []int, visit func(*linearSummer)) error {
	return p.table.eachShard(x, rows, func(s *linearSummer) {
		if !s.known {
			p.values(s, nil)
		}
		visit(s)
	})
}

// addGauge adds the force on the intercepts that holds their sum at 0, and returns its energy.
func (p *multinomial) addGauge(sum, v []float64, rows int) float64 {
	total := 0.0
	for j := p.cols; j < len(v) && p.Intercept; j += p.width {
		total += v[j]
	}
	force := float64(rows) * total / float64(len(p.classes))
	for j := p.cols; j < len(v) && p.Intercept; j += p.width {
		sum[j] += force
	}
	return force * total / 2
}

func (p *multinomial) AddObjective(sum, x []float64, rows []int) (objective float64, err error) {
	err = p.table.eachShard(x, rows, func(s *linearSummer) { objective += p.values(s, sum) })
	return objective + p.addGauge(sum, x, len(rows)), err
}

func (p *multinomial) Add(sum, x []float64, rows []int) error {
	_, err := p.AddObjective(sum, x, rows)
	return err
}

func (p *multinomial) AddProduct(sum, x, v []float64, rows []int) error {
	p.addGauge(sum, v, len(rows))
	return p.eachKnown(x, rows, func(s *linearSummer) {
		p.sweep(s, sum, v, func(at int, changes []float64) {
			// Taken against the likeliest class, a row that is all but certain keeps its small curvature.
			probabilities := p.probabilities(s, at)
			floats.AddConst(-changes[floats.MaxIdx(probabilities)], changes)
			floats.AddConst(-floats.Dot(probabilities, changes), changes)
			floats.Mul(changes, probabilities)
		})
	})
}

// Classes names what the predictions are the probabilities of.
func (p *multinomial) Classes() (names []string) {
	for _, c := range p.classes {
		names = append(names, c.Name)
	}
	return names
}

func (p *multinomial) Predictions() []string {
	names := p.Classes()
	for k, name := range names {
		names[k] = "probability[" + name + "]"
	}
	return names
}

func (p *multinomial) Predict(dst, x []float64, row *shard.Row) { p.PredictWithLoss(dst, x, row, 0) }

// PredictWithLoss is Predict that also returns the log loss of a class. It comes from the scores, and so holds where a probability underflows.
func (p *multinomial) PredictWithLoss(dst, x []float64, row *shard.Row, class int) float64 {
	for k := range p.classes {
		w, c := p.of(x, k)
		dst[k] = row.Dot(w) + floats.Sum(c)
	}
	return softmax(dst, class)
}

// addScores adds the loss, and the weight of the rows that are right.
func (p *multinomial) addScores(sum, x []float64, rows []int) error {
	return p.table.eachShard(x, rows, func(s *linearSummer) {
		p.sweep(s, nil, x, func(at int, scores []float64) {
			class, weight := p.classOf(s.part.Labels[s.part.Rows[at]]), s.weightOf(s.part.Rows[at])
			if floats.MaxIdx(scores) == class {
				sum[1] += weight
			}
			sum[0] += weight * softmax(scores, class)
		})
	})
}

func (p *multinomial) Report(x []float64, total Total) (Report, error) {
	sum, err := total(sumScores, x, algorithms.Batch{})
	if err != nil {
		return Report{}, err
	}
	loss, accuracy := sum[0]/float64(p.Len()), sum[1]/float64(p.Len())
	objective := loss
	for k := range p.classes {
		w, _ := p.of(x, k)
		objective += p.L2/2*floats.Dot(w, w) + p.Lasso*floats.Norm(w, 1)
	}
	return Report{
		Metrics: map[string]any{"accuracy": accuracy, "log_loss": loss, "objective": objective},
		Summary: []string{fmt.Sprintf("%d classes: training accuracy %.2f%%, log loss %.6g", len(p.classes), 100*accuracy, loss)},
	}, nil
}

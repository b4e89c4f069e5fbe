package problems

import (
	"cmp"
	"encoding/json"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
)

// Below smallNu, cvar-dro counts as a problem with kinks. Workers must know which it is before any row is read, so ν alone decides.
const smallNu = 0.01

// sumDrift follows the sums of a linear problem.
const sumDrift = sumLengths + 1

// kinkedCVaR is cvar-dro as a sums.Kinked and a sums.Calibrated. Its one constant is the ν in force.
type kinkedCVaR struct {
	minimised
	constants []float64
}

func newKinkedCVaR(p *linear) (Problem, error) {
	whole := p.problem().(*ridged)
	whole.Problem, p.traits.Smooth = kinkedCVaR{minimised{p}, []float64{p.Nu}}, false
	spec, err := p.Spec, error(nil)
	spec.Name += model.KinkedSuffix
	p.identity.Spec, err = json.Marshal(spec)
	return whole, err
}

func (p kinkedCVaR) HasKinks() bool                     { return true }
func (p kinkedCVaR) Constants() int                     { return 1 }
func (p kinkedCVaR) Calibrate(Total) ([]float64, error) { return []float64{p.Nu}, nil }

// WithConstants shares the memos, which are margins and so hold for any ν.
func (p kinkedCVaR) WithConstants(constants []float64) Problem {
	bound, l := *p.linear, p.loss.(cvarLoss)
	l.nu = constants[0]
	bound.loss = l
	return kinkedCVaR{minimised{&bound}, constants}
}

func (p kinkedCVaR) Sums() []Sum {
	sums := append(p.linear.Sums(), Sum{Input: p.Dim(), Length: p.Dim() + 1, Add: p.addDrift, Picks: true})
	sums[sumMoments].WithValue = false // the survey's F is at another ν than the path's first
	return sums
}

// addDrift adds ν·∂F/∂ν. Only a row whose r lies between its bounds has a part in that, and there ν·∂r/∂ν = 1 − r.
func (p kinkedCVaR) addDrift(sum, x []float64, rows []int) error {
	l := p.loss.(cvarLoss)
	return p.eachShard(x, rows, func(s *linearSummer) {
		s.needMemos()
		losses, slopes := s.labelsOf(s.part.Rows), append(s.weights[:0], s.memo[:len(s.part.Rows)]...)
		s.block.scratch = kernel.Resize(s.block.scratch, len(slopes))
		l.inner(losses, slopes, s.block.scratch, l.bias(s.e))
		s.picked, s.weights = s.picked[:0], slopes[:0]
		for k, i := range s.part.Rows {
			if r := l.reply(losses[k] - s.e[l.count]); l.yields(r) {
				change := s.weightOf(i) * (1 - r)
				s.picked, s.weights = append(s.picked, i), append(s.weights, change*slopes[k])
				sum[p.cols+l.count] -= change
			}
		}
		s.sweep(s.picked, x, sum[:p.Dim()], (*weightLink)(s))
		l.add(sum[p.cols:], s.weights)
		sum[p.Dim()] += float64(len(s.picked))
	})
}

func (p kinkedCVaR) Survey(total Total) (Problem, error) {
	s, err := p.linear.Survey(total)
	if err != nil {
		return nil, err
	}
	smoothed := &smoothedCVaR{surveyed: s.(*surveyed), constants: p.constants, spread: math.Ln2}
	if p.inLabelUnits {
		smoothed.spread = cmp.Or(smoothed.start.labels/2, 1)
	}
	return smoothed, nil
}

// smoothedCVaR is a sums.Smoothable.
type smoothedCVaR struct {
	*surveyed
	constants []float64
	spread    float64 // the mean of ℓ − η at the origin
}

func (s *smoothedCVaR) HasKinks() bool { return true }

func (s *smoothedCVaR) Smooth(tau float64) (itself bool) {
	s.constants[0] = max(s.Nu, tau*s.spread)
	return s.constants[0] == s.Nu
}

func (s *smoothedCVaR) Drift(dst, x []float64, batch algorithms.Batch, total Total) error {
	sum, err := total(sumDrift, x, batch)
	if err == nil {
		floats.ScaleTo(dst, 1/float64(cmp.Or(batch.Size, s.Len())), sum[:len(dst)])
	}
	return err
}

// Traits asks for the Jacobian of every row, as a draw would miss the few at the kink.
func (s *smoothedCVaR) Traits() algorithms.Traits {
	traits := s.surveyed.Traits()
	traits.JacobianRows, traits.DiagonalFirst = 0, false
	return traits
}

// Units gives η that of a loss, which is the square of a prediction's.
func (s *smoothedCVaR) Units(dst, x []float64, objective float64) {
	s.surveyed.Units(dst, x, objective)
	dst[len(dst)-1] *= dst[len(dst)-1]
}

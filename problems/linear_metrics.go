package problems

import (
	"fmt"
	"math"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/score"
)

// rankBins bounds what AUC costs the coordinator. Up to this many rows, each sends
// its own prediction and the AUC is exact. Beyond, predictions are counted in as
// many bins, and those in one bin tie.
const rankBins = 1 << 16

func (p *linear) groupCount() int { return max(len(p.encoding.Groups), 1) }

// A sum of scores holds the loss of each group, the correct rows of each, pairs for AUC,
// and the rows that are correct without their offsets.
func (p *linear) scoreLen() int {
	if !p.classifies() {
		return 1
	}
	return 2*p.groupCount() + 2*min(p.Len(), rankBins) + 1
}

type marginLink linearSummer

func (l *marginLink) Weigh(_ []int32, dots []float64) {
	l.done += copy(l.weights[l.done:], dots)
	clear(dots)
}

func (p *linear) addScores(sum, x []float64, rows []int) error {
	return p.eachShard(x, rows, func(s *linearSummer) { s.score(sum) })
}

func (s *linearSummer) score(sum []float64) {
	s.weights, s.discard = kernel.Resize(s.weights, len(s.part.Rows)), kernel.Resize(s.discard, s.Dim())
	s.sweep(s.part.Rows, s.x, s.discard, (*marginLink)(s))
	bias, groups := s.bias(s.e), s.groupCount()
	for k, i := range s.part.Rows {
		r, prediction, weight := s.row(i), s.weights[k]+bias, s.weightOf(i)
		own := prediction
		if s.toMargins != nil {
			prediction += s.toMargins[i]
		}
		if !s.classifies() {
			if s.mean != nil {
				prediction = s.mean(prediction)
			}
			sum[0] += weight * (prediction - r.label) * (prediction - r.label)
			continue
		}
		y := r.label
		sum[r.group] += weight * score.LogLoss(y*prediction)
		if (prediction > 0) == (y > 0) {
			sum[groups+r.group] += weight
		}
		if y*own > 0 {
			sum[len(sum)-1] += weight
		}
		pairs := sum[2*groups:]
		if s.Len() <= rankBins {
			pairs[2*r.index], pairs[2*r.index+1] = prediction, y*weight
		} else if place := 0.5 + math.Atan(prediction)/math.Pi; !math.IsNaN(place) {
			pairs[2*min(int(place*rankBins), rankBins-1)+int(1-y)/2] += weight
		}
	}
}

func (p *linear) auc(pairs []float64) float64 {
	tallies := make([]score.Tally, len(pairs)/2)
	for i := range tallies {
		a, b := pairs[2*i], pairs[2*i+1]
		if tallies[i] = (score.Tally{Score: float64(i), Positive: a, Negative: b}); p.Len() <= rankBins {
			tallies[i] = score.Tally{Score: a, Positive: max(b, 0), Negative: max(-b, 0)}
		}
	}
	return score.AUC(tallies)
}

func (p *linear) Report(x []float64, total Total) (Report, error) {
	sum, err := total(sumScores, x, algorithms.Batch{})
	if err != nil {
		return Report{}, err
	}
	n, groups := float64(p.Len()), p.groupCount()
	if !p.classifies() {
		rmse := math.Sqrt(sum[0] / n)
		return Report{Metrics: map[string]any{"rmse": rmse}, Summary: []string{fmt.Sprintf("training RMSE %.6g", rmse)}}, nil
	}
	auc := p.auc(sum[2*groups : len(sum)-1])
	m := Report{Metrics: map[string]any{"auc": auc}, Summary: []string{fmt.Sprintf("training AUC %.6f", auc)}}
	if p.mean != nil { // without one, scores only rank
		var loss, correct float64
		for g := range groups {
			loss, correct = loss+sum[g], correct+sum[groups+g]
		}
		m.Metrics["accuracy"], m.Metrics["log_loss"] = correct/n, loss/n
		m.Summary[0] += fmt.Sprintf(", accuracy %.2f%%, log loss %.6g", 100*correct/n, loss/n)
		// Offsets do not grow with x, so they have no part in separating the classes.
		if separated := sum[len(sum)-1]; !p.traits.Solvable && separated >= n*(1-1e-12) {
			m.Warnings = append(m.Warnings, "the classes are separable and l2 is 0, so there is no finite solution: set --l2 above 0")
		}
		p.describeGroups(&m, sum, x[p.cols:])
	}
	return m, nil
}

func (p *linear) describeGroups(m *Report, sum, e []float64) {
	var groups []any
	worst := 0.0
	for g, group := range p.encoding.Groups {
		loss, accuracy := sum[g]/p.rowsIn(group), sum[p.groupCount()+g]/p.rowsIn(group)
		values := map[string]any{"name": group.Name, "rows": group.Count, "loss": loss, "accuracy": accuracy}
		line := fmt.Sprintf("group %q: %d rows, loss %.6g, accuracy %.2f%%", group.Name, group.Count, loss, 100*accuracy)
		if weighted, ok := p.loss.(interface{ weights(e []float64) []float64 }); ok {
			values["weight"] = weighted.weights(e)[g]
			line += fmt.Sprintf(", weight %.4f", values["weight"])
		}
		groups, m.Summary, worst = append(groups, values), append(m.Summary, line), max(worst, loss)
	}
	if groups != nil {
		m.Metrics["groups"], m.Metrics["worst_group_loss"] = groups, worst
	}
}

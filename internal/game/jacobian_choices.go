package game

import (
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/game/graph"
)

// maxDenseOptions bounds a choice whose Hessian is summed whole. Each shard's sum holds it.
const maxDenseOptions = 512

// choiceUse says that a mean changes with a choice's z by a matrix among the rows' roots, or by only its diagonal.
type choiceUse struct {
	mean, matrix *graph.Node
	place        int
}

func isChoice(n *graph.Node) bool { return n.Op == graph.MeanChoice }

// addChoices has the rows' sweep find the Hessian of each choice in F, or the gradient where F holds its value.
func (p *jacobianPlan) addChoices(g *graph.Graph) {
	for _, mean := range p.means {
		if !isChoice(mean) {
			continue
		}
		part := graph.ChoiceCurvature
		if mean.Part == graph.ChoiceValue {
			part = graph.ChoiceGradient
		} else if !p.dense {
			part = graph.ChoiceDiagonal
		}
		use := choiceUse{mean, g.ChoicePart(mean, part), lengthOf(p.rowRoots)}
		p.choices, p.rowRoots = append(p.choices, use), append(p.rowRoots, use.matrix)
		p.choiceChanges = append(p.choiceChanges, g.Tangents(mean.Args[graph.ChoiceZ:][:1], g.Along)...)
	}
}

func (a *assembly) addChoice(use choiceUse, dz []float64) {
	dst, matrix := a.meanChanges[a.placeOf[use.mean]:][:use.mean.Len], a.parts.roots[use.place:]
	for k, change := range dz {
		if use.matrix.Part == graph.ChoiceDiagonal {
			dst[k] += change * matrix[k]
		} else if change != 0 {
			floats.AddScaled(dst, change, matrix[k*len(dst):][:len(dst)])
		}
	}
}

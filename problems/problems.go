// Package problems says what F_i is: the interfaces that users implement, and the
// built-in problems, one to a file.
package problems

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/shard"
)

// Spec names a built-in problem and its parameters. Zero means zero: the command
// line's defaults do not apply.
type Spec struct {
	Name      string  `json:"name"`
	L2        float64 `json:"l2"`
	Intercept bool    `json:"intercept"`
	Lambda    float64 `json:"lambda"`
	// Positive is the label of the positive class; "" is the data's own choice.
	Positive string  `json:"positive"`
	Lasso    float64 `json:"lasso,omitempty"`
	// Loss, Share and Nu are those of cvar-dro. Loss is "logistic" or "least-squares". A Nu of 0 is the exact CVaR.
	Loss  string  `json:"loss,omitempty"`
	Share float64 `json:"share,omitempty"`
	Nu    float64 `json:"nu,omitempty"`
	// Lower and Upper bound x: one value for all unknowns, or one for each.
	Lower []float64 `json:"-"`
	Upper []float64 `json:"-"`
	// Game goes with the Name GameName, which reads Positive too.
	Game *Game `json:"game,omitempty"`
}

type entry struct {
	name   string
	layout schema.Layout
	uses   string // the parameters that it reads, by their flag names
	build  func(base) (Problem, error)
}

var builtins = []entry{
	{"logistic", schema.Table, "l2 lasso intercept positive weight offset", newLogistic},
	{"least-squares", schema.Table, "l2 lasso intercept weight offset", newLeastSquares},
	{"auc", schema.Table, "l2 lasso positive weight offset", newAUC},
	{"robust-ls", schema.Table, "lambda weight offset", newRobustLS},
	{"affine", schema.Affine, "lower upper", newAffine},
	{"group-dro", schema.Table, "l2 lasso intercept positive group weight offset", newGroupDRO},
	{"cournot", schema.Scenarios, "lower upper", newCournot},
	{"matrix-game", schema.Matrix, "", newMatrixGame},
	{"multinomial", schema.Table, "l2 lasso intercept weight", newMultinomial},
	{"poisson", schema.Table, "l2 lasso intercept weight offset", newPoisson},
	{"cvar-dro", schema.Table, "l2 lasso intercept positive weight offset loss share nu", newCVaRDRO},
}

const squaresLoss = "least-squares"

// Names lists the built-in problems.
func Names() []string {
	var names []string
	for _, e := range builtins {
		names = append(names, e.name)
	}
	return names
}

// Describe returns the layout of a built-in problem's data and the flags that it reads.
func Describe(name string) (layout schema.Layout, flags []string, err error) {
	e, err := find(name)
	return e.layout, strings.Fields(e.uses), err
}

func find(name string) (entry, error) {
	for _, e := range builtins {
		if e.name == name {
			return e, nil
		}
	}
	return entry{}, fmt.Errorf("problem is %q: it must be one of %s", name, strings.Join(Names(), ", "))
}

// Check refuses parameters that no data could make right.
func (s Spec) Check() error {
	if s.Name == GameName {
		return nil // New checks its text
	}
	_, flags, err := Describe(s.Name)
	switch {
	case err != nil:
		return err
	case s.L2 < 0 || !kernel.Finite(s.L2):
		return fmt.Errorf("l2 is %g: it must be finite and not negative", s.L2)
	case s.Lasso < 0 || !kernel.Finite(s.Lasso):
		return fmt.Errorf("lasso is %g: it must be finite and not negative", s.Lasso)
	case slices.Contains(flags, "loss") && s.Loss != "logistic" && s.Loss != squaresLoss:
		return fmt.Errorf("loss is %q: it must be logistic or %s", s.Loss, squaresLoss)
	case s.Loss == squaresLoss && s.Positive != "":
		return fmt.Errorf("positive is not used with the loss %s", squaresLoss)
	case slices.Contains(flags, "share") && !(s.Share > 0 && s.Share <= 1):
		return fmt.Errorf("share is %g: it must be above 0 and at most 1", s.Share)
	case slices.Contains(flags, "nu") && (s.Nu < 0 || !kernel.Finite(s.Nu)):
		return fmt.Errorf("nu is %g: it must be finite and not negative", s.Nu)
	case slices.Contains(flags, "lambda") && (s.Lambda <= 1 || !kernel.Finite(s.Lambda)):
		return fmt.Errorf("lambda is %g: it must be finite and above 1, or the game is not concave in z", s.Lambda)
	}
	for _, parameter := range []struct {
		name string
		set  bool
	}{
		{"l2", s.L2 != 0}, {"intercept", s.Intercept}, {"lambda", s.Lambda != 0},
		{"positive", s.Positive != ""}, {"lower", s.Lower != nil}, {"upper", s.Upper != nil},
		{"lasso", s.Lasso != 0}, {"loss", s.Loss != ""}, {"share", s.Share != 0}, {"nu", s.Nu != 0},
	} {
		if parameter.set && !slices.Contains(flags, parameter.name) {
			return fmt.Errorf("%s is not used by problem %s", parameter.name, s.Name)
		}
	}
	return nil
}

// New makes a built-in problem. It reads the manifest alone: a shard is first
// touched when it is summed. A Game that names no column takes nil.
func New(spec Spec, data *shard.Dataset) (Problem, error) {
	if spec.Name == GameName {
		return newGame(spec, data)
	}
	if err := spec.Check(); err != nil {
		return nil, err
	}
	e, _ := find(spec.Name)
	if data.Schema.Layout != e.layout {
		return nil, fmt.Errorf("problem %s needs %s data, and this was read as %s data (see --for)", spec.Name, e.layout, data.Schema.Layout)
	}
	switch s := &data.Schema; {
	case s.Game && (s.LabelName == "" || s.Features == 0):
		return nil, fmt.Errorf("problem %s needs a label and features, and this holds only the columns of a game: shard the data again, with --for %[1]s", spec.Name)
	case s.Features == 0 && !spec.Intercept:
		return nil, fmt.Errorf("the data has no features beside the label, and problem %s has no intercept here, so there is nothing to fit", spec.Name)
	case s.HasOffsets() && !strings.Contains(e.uses, "offset"):
		return nil, fmt.Errorf("the data has the offset %q, which problem %s does not use: one number added to the score of every class would change nothing", s.OffsetName, spec.Name)
	}
	b := base{Spec: spec, data: data, encoding: data.Schema}
	if strings.Contains(e.uses, "positive") && spec.Loss != squaresLoss {
		if spec.Positive != "" {
			b.encoding.Positive = spec.Positive
		}
		class, err := b.encoding.PositiveClass()
		if err != nil {
			return nil, err
		}
		b.positive, b.Positive = class, class.Name
	}
	parameters, err := json.Marshal(b.Spec)
	if err != nil {
		return nil, err
	}
	b.identity = model.Identity{Name: spec.Name, Spec: parameters, Fingerprint: data.Fingerprint}
	p, err := e.build(b)
	if err != nil {
		return nil, err
	}
	return p, nil
}

// Package problems says what F_i is: the interface that users implement, and the
// built-in problems, one to a file.
package problems

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/shard"
)

// Problem is F = (1/n) Σ F_i, for coordinator.Solve and worker.Serve.
//
// A Problem may also have a method Fingerprint() string that identifies its data.
// Workers and checkpoints with another fingerprint are then refused.
type Problem interface {
	// Dim is the length of x.
	Dim() int
	// Len is n.
	Len() int
	// Add adds F_i(x) to sum for each i in rows, which may repeat. It is called from
	// several goroutines at once. It must give the same bits for the same arguments,
	// and must neither keep them nor change x.
	Add(sum, x []float64, rows []int) error
}

// Spec names a built-in problem and its parameters. Zero means zero: the command
// line's defaults do not apply.
type Spec struct {
	Name      string  `json:"name"`
	L2        float64 `json:"l2"`
	Intercept bool    `json:"intercept"`
	Lambda    float64 `json:"lambda"`
	// Positive is the label of the positive class; "" is the data's own choice.
	Positive string `json:"positive"`
	// Lower and Upper bound x: one value for all unknowns, or one for each.
	Lower []float64 `json:"-"`
	Upper []float64 `json:"-"`
}

type entry struct {
	name   string
	layout schema.Layout
	uses   string // the parameters that it reads, by their flag names
	build  func(base) (model.Model, error)
}

var builtins = []entry{
	{"logistic", schema.Table, "l2 intercept positive", newLogistic},
	{"least-squares", schema.Table, "l2 intercept", newLeastSquares},
	{"auc", schema.Table, "l2 positive", newAUC},
	{"robust-ls", schema.Table, "lambda", newRobustLS},
	{"affine", schema.Affine, "lower upper", newAffine},
	{"group-dro", schema.Table, "l2 intercept positive group", newGroupDRO},
	{"cournot", schema.Scenarios, "lower upper", newCournot},
	{"matrix-game", schema.Matrix, "", newMatrixGame},
}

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
	_, flags, err := Describe(s.Name)
	switch {
	case err != nil:
		return err
	case s.L2 < 0 || !kernel.Finite(s.L2):
		return fmt.Errorf("l2 is %g: it must be finite and not negative", s.L2)
	case slices.Contains(flags, "lambda") && (s.Lambda <= 1 || !kernel.Finite(s.Lambda)):
		return fmt.Errorf("lambda is %g: it must be finite and above 1, or the game is not concave in z", s.Lambda)
	}
	for _, parameter := range []struct {
		name string
		set  bool
	}{
		{"l2", s.L2 != 0}, {"intercept", s.Intercept}, {"lambda", s.Lambda != 0},
		{"positive", s.Positive != ""}, {"lower", s.Lower != nil}, {"upper", s.Upper != nil},
	} {
		if parameter.set && !slices.Contains(flags, parameter.name) {
			return fmt.Errorf("%s is not used by problem %s", parameter.name, s.Name)
		}
	}
	return nil
}

// New makes a built-in problem. It reads the manifest alone: a shard is first
// touched when it is summed.
func New(spec Spec, data *shard.Dataset) (Problem, error) {
	if err := spec.Check(); err != nil {
		return nil, err
	}
	e, _ := find(spec.Name)
	if data.Schema.Layout != e.layout {
		return nil, fmt.Errorf("problem %s needs %s data, and this was read as %s data (see --for)", spec.Name, e.layout, data.Schema.Layout)
	}
	b := base{Spec: spec, data: data, encoding: data.Schema, info: &model.Info{Name: spec.Name, Fingerprint: data.Fingerprint}}
	first := 0
	for _, s := range data.Shards {
		b.info.ShardRows, b.firstRows = append(b.info.ShardRows, s.Rows), append(b.firstRows, first)
		first += s.Rows
	}
	if strings.Contains(e.uses, "positive") {
		if spec.Positive != "" {
			b.encoding.Positive = spec.Positive
		}
		class, err := b.encoding.PositiveClass()
		if err != nil {
			return nil, err
		}
		b.positive, b.Positive = class, class.Name
	}
	var err error
	if b.info.Spec, err = json.Marshal(b.Spec); err != nil {
		return nil, err
	}
	m, err := e.build(b)
	if err != nil {
		return nil, err
	}
	return &builtin{m, b.firstRows}, nil
}

// base is what every built-in problem starts from.
type base struct {
	Spec
	data      *shard.Dataset
	encoding  schema.Schema
	info      *model.Info
	firstRows []int // of each shard
	positive  schema.Class
}

func (b *base) Len() int          { return b.data.Rows }
func (b *base) Info() *model.Info { return b.info }

// maxBlock bounds a dense Jacobian: 32 MB, and a tenth of a second to factorise.
const maxBlock = 2048

// exactJacobian declares a Jacobian that costs no more than a pass, and so takes every row.
func (b *base) exactJacobian(dim int) {
	b.info.Exact, b.info.JacobianRows = true, b.Len()
	if dim <= maxBlock {
		b.info.Block = dim
	}
}

// bounds makes the box of Lower and Upper, no lower than floor.
func (b *base) bounds(dim int, floor float64) (algorithms.Set, error) {
	spread := func(name string, given []float64, otherwise float64) ([]float64, error) {
		switch len(given) {
		case 0:
			return slices.Repeat([]float64{otherwise}, dim), nil
		case 1:
			return slices.Repeat(given, dim), nil
		case dim:
			return given, nil
		}
		return nil, fmt.Errorf("%s has %d values: it must have 1 or %d", name, len(given), dim)
	}
	lower, err := spread("lower", b.Lower, floor)
	if err != nil {
		return nil, err
	}
	upper, err := spread("upper", b.Upper, math.Inf(1))
	if err != nil {
		return nil, err
	}
	if least := slices.Min(lower); least < floor {
		return nil, fmt.Errorf("lower is %g: it must be at least %g for %s", least, floor, b.Name)
	}
	return algorithms.Box(lower, upper), nil
}

// builtin gives a model the Add of a Problem. The cluster goes to the model itself.
type builtin struct {
	model.Model
	firstRows []int
}

func (b *builtin) Add(sum, x []float64, rows []int) error {
	partial, summer := make([]float64, b.SumLen(model.Value)), b.NewSummer()
	for _, row := range rows {
		i, _ := slices.BinarySearch(b.firstRows, row+1)
		task := model.Task{Kind: model.Value, X: x, Shard: i - 1, Rows: []int32{int32(row - b.firstRows[i-1])}}
		if err := summer.Add(partial, &task); err != nil {
			return err
		}
	}
	mean := make([]float64, len(sum))
	b.Finish(model.Value, mean, partial, x, nil, max(len(rows), 1))
	for j, v := range mean {
		sum[j] += float64(len(rows)) * v
	}
	return nil
}

package problems_test

import (
	"math"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/problems"
)

// springs has F_i(x) = sinh(x) − i, with every derivative, and one fault if that is named.
type springs struct {
	fault string
	calls atomic.Int64
}

func (*springs) Dim() int { return 2 }
func (*springs) Len() int { return 5 }

func (s *springs) factor(fault string, wrong float64) float64 {
	if s.fault == fault {
		return wrong
	}
	return 1
}

func (s *springs) Traits() algorithms.Traits { return algorithms.Traits{Affine: s.fault == "affine"} }

func (s *springs) Add(sum, x []float64, rows []int) error {
	if s.fault == "overwrites" {
		clear(sum)
	}
	for _, i := range rows {
		for j := range x {
			sum[j] += s.factor("sign", -1)*s.factor("nan", math.NaN())*math.Sinh(x[j]) - float64(i)
		}
	}
	if s.fault == "random" {
		sum[0] += 1e-12 * float64(s.calls.Add(1))
	}
	if s.fault == "writes x" {
		x[0]++
	}
	return nil
}

func (s *springs) AddProduct(sum, x, v []float64, rows []int) error {
	if s.fault == "clears product" {
		clear(sum)
	}
	for j := range x {
		sum[j] += float64(len(rows)) * math.Cosh(x[j]) * v[j] * math.Pow(s.factor("product", 1.001), float64(j))
	}
	return nil
}

func (s *springs) AddJacobian(sum, x []float64, rows []int) error {
	if s.fault == "clears jacobian" {
		clear(sum)
	}
	sum[3] *= s.factor("overwrites an entry", 0)
	sum[0] += float64(len(rows)) * math.Cosh(x[0]) * s.factor("jacobian", 0.99)
	sum[3] += float64(len(rows)) * math.Cosh(x[1])
	return nil
}

func (s *springs) Linearize(x []float64, _ algorithms.Batch, _ bool, _ problems.Total) (*algorithms.Jacobian, error) {
	return &algorithms.Jacobian{
		Block: []int{0}, Dense: []float64{math.Cosh(x[0]) * s.factor("block", 2)}, Diagonal: []float64{0, math.Cosh(x[1]) * s.factor("diagonal", 2)},
	}, nil
}

func (s *springs) AddObjective(sum, x []float64, rows []int) (objective float64, err error) {
	if s.fault == "clears objective" {
		clear(sum)
	}
	for _, i := range rows {
		for _, v := range x {
			objective += math.Cosh(v) - float64(i)*v
		}
	}
	return objective * s.factor("objective", 0.5), s.Add(sum, x, rows)
}

func TestCheckNamesEachFault(t *testing.T) {
	if err := problems.Check(&springs{}, nil); err != nil {
		t.Fatal(err)
	}
	for fault, want := range map[string]string{
		"sign": "not monotone", "nan": "is NaN", "random": "not repeatable", "overwrites": "do not add up", "writes x": "changes x",
		"product": "AddProduct is wrong", "jacobian": "AddJacobian is wrong", "block": "block of Linearize is wrong",
		"diagonal": "diagonal of Linearize is wrong", "objective": "objective of AddObjective is wrong", "affine": "Affine is wrong",
		"clears jacobian": "AddJacobian does not add", "overwrites an entry": "AddJacobian does not add to its sum: entry 3",
		"clears product": "AddProduct does not add", "clears objective": "AddObjective does not add",
	} {
		if err := problems.Check(&springs{fault: fault}, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", fault, err, want)
		}
	}
}

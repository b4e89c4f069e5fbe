package model

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// Problem is problems.Problem.
type Problem interface {
	Dim() int
	Len() int
	Add(sum, x []float64, rows []int) error
}

// assumedEntries stands in for the unknown size of a user's component when its shards are cut.
const assumedEntries = 64

// Of returns the Model of a problem: a built-in problem's own, or one that sums a user's Add.
func Of(p Problem) (Model, error) {
	if m, ok := p.(Model); ok {
		return m, nil
	}
	n, dim := p.Len(), p.Dim()
	if n < 1 || dim < 1 {
		return nil, fmt.Errorf("the problem has %d components and %d unknowns: both must be positive", n, dim)
	}
	c := &custom{Problem: p, info: Info{
		Name: "custom", Fingerprint: fmt.Sprintf("%d components, %d unknowns", n, dim),
		Names: func(j int) string { return fmt.Sprint("x", j+1) },
	}}
	if identified, ok := p.(interface{ Fingerprint() string }); ok && identified.Fingerprint() != "" {
		c.info.Fingerprint += ", " + identified.Fingerprint()
	}
	if described, ok := p.(interface{ Describe(*Info) }); ok {
		described.Describe(&c.info)
	}
	count := ShardCount(n, 1, int64(n)*assumedEntries)
	for i := range count {
		c.info.ShardRows = append(c.info.ShardRows, (i+1)*n/count-i*n/count)
	}
	return c, nil
}

type custom struct {
	Problem
	info Info
}

func (c *custom) Info() *Info { return &c.info }

func (c *custom) SumLen(kind Kind) int {
	if kind == Value {
		return c.Dim()
	}
	return 0
}

func (c *custom) Finish(_ Kind, dst, sum, _, _ []float64, count int) {
	floats.ScaleTo(dst, 1/float64(count), sum)
}

func (c *custom) Metrics([]float64, func(Kind) ([]float64, error)) (Metrics, error) {
	return Metrics{}, nil
}

func (c *custom) NewSummer() Summer { return &customSummer{custom: c} }

type customSummer struct {
	*custom
	rows []int
}

func (s *customSummer) Add(sum []float64, task *Task) error {
	first := task.Shard * s.Len() / len(s.info.ShardRows)
	s.rows = s.rows[:0]
	for _, row := range task.Rows {
		s.rows = append(s.rows, first+int(row))
	}
	return s.Problem.Add(sum, task.X, s.rows)
}

package coordinator

import "math"

// TracePoint is a run after some updates. What was not measured is NaN.
type TracePoint struct {
	Iteration, Rejected int // Rejected counts from the start
	Passes, Seconds     float64
	Gamma, Alpha        float64
	Residual, Relative  float64
	EstimatedError      float64
}

const (
	maxTrace    = 2000
	traceFields = 8
)

// trace keeps one point for every stride updates, and doubles the stride when it is
// full. Within a stride, a point with a residual is preferred.
type trace struct {
	points []TracePoint
	stride int
}

func (t *trace) add(p TracePoint) {
	if len(t.points) == maxTrace {
		t.stride *= 2
		all := t.points
		t.points = t.points[:0]
		for _, old := range all {
			t.add(old)
		}
	}
	last := len(t.points) - 1
	switch {
	case last < 0 || p.Iteration/t.stride > t.points[last].Iteration/t.stride:
		t.points = append(t.points, p)
	case math.IsNaN(t.points[last].Residual) && !math.IsNaN(p.Residual):
		t.points[last] = p
	}
}

// withLast returns the points, ending with the final one.
func (t *trace) withLast(p TracePoint) []TracePoint {
	n := len(t.points)
	if n > 0 && t.points[n-1].Iteration == p.Iteration {
		n--
	}
	return append(t.points[:n:n], p)
}

// encode keeps the errors apart, as older checkpoints have none.
func (t *trace) encode() (values, errors []float64) {
	values = []float64{float64(t.stride)}
	for _, p := range t.points {
		values = append(values, float64(p.Iteration), float64(p.Rejected), p.Passes, p.Seconds, p.Gamma, p.Alpha, p.Residual, p.Relative)
		errors = append(errors, p.EstimatedError)
	}
	return values, errors
}

func (t *trace) decode(values, errors []float64) {
	if len(values) == 0 || len(values) > 1+maxTrace*traceFields {
		return
	}
	t.stride = max(int(values[0]), 1)
	for v := values[1:]; len(v) >= traceFields; v = v[traceFields:] {
		p := TracePoint{int(v[0]), int(v[1]), v[2], v[3], v[4], v[5], v[6], v[7], math.NaN()}
		if len(t.points) < len(errors) {
			p.EstimatedError = errors[len(t.points)]
		}
		t.points = append(t.points, p)
	}
}

package schema

import "testing"

func TestPatternsPickColumnsAndLists(t *testing.T) {
	for _, c := range []struct {
		pattern, column string
		want            bool
	}{
		{"cost_*", "cost_12", true}, {"cost_*", "cost_", true}, {"cost_*", "Cost_1", false}, {"cost_?", "cost_12", false},
		{"?", "é", true}, {"*a*b", "a/ab\\ab", true}, {"*a*b", "aba", false}, {"[ab]", "a", false},
		{"x", "x[10]", true}, {"x[1]", "x[1]", true}, {"x[?]", "x[10]", false}, {"x", "x[]", false}, {"x", "x[a]", false}, {"x", "xy[0]", false},
	} {
		if got := Matches(c.pattern, c.column); got != c.want {
			t.Errorf("%q on %q is %t", c.pattern, c.column, got)
		}
	}
}

package schema

import (
	"fmt"
	"slices"
	"strings"
)

// Market holds the positions of the columns of a Cournot scenario.
type Market struct {
	Demand, Elasticity int
	Cost, Scale, Beta  []int // by firm
}

// Market finds the columns of the Scenarios layout, and refuses any that it does not know.
func (s *Schema) Market() (*Market, error) {
	name := s.FeatureNames()
	unused := map[string]int{}
	for j := range s.Features {
		unused[strings.ToLower(name(j))] = j
	}
	var missing []string
	take := func(name string) int {
		j, ok := unused[name]
		if !ok {
			missing = append(missing, name)
		}
		delete(unused, name)
		return j
	}
	m := &Market{Demand: take("demand"), Elasticity: take("elasticity")}
	for firm := 1; len(missing) == 0; firm++ {
		cost, scale, beta := take(fmt.Sprint("cost_", firm)), take(fmt.Sprint("scale_", firm)), take(fmt.Sprint("beta_", firm))
		if len(missing) == 3 && firm > 1 {
			missing = nil
			break
		}
		m.Cost, m.Scale, m.Beta = append(m.Cost, cost), append(m.Scale, scale), append(m.Beta, beta)
	}
	const rule = "a market has demand, elasticity, and cost_j, scale_j and beta_j for each firm j from 1"
	if len(missing) > 0 {
		return nil, fmt.Errorf("there is no column %q: %s", missing[0], rule)
	}
	var extra []string
	for _, j := range unused {
		extra = append(extra, name(j))
	}
	if len(extra) > 0 {
		return nil, fmt.Errorf("column %q has no use, so --drop it: %s", slices.Min(extra), rule)
	}
	return m, nil
}

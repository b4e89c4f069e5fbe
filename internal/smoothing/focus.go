package smoothing

import (
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

// focus is where the operator was last told to read only the rows near a kink.
type focus struct {
	anchor []float64
	tau    float64 // 0 while it reads all rows
	rows   int
}

func (f *focus) register(kept *state.Registry, dim int) {
	f.anchor = kept.Vector("path/anchor", dim)
	kept.Scalar("path/anchor_tau", &f.tau)
	kept.Count("path/rows_in_focus", &f.rows)
}

// worthFocusing weighs a pass against the dozens of sums of the stages to come. It also leaves enough rows to hold x in every direction.
func (s *Path) worthFocusing() bool {
	const negligibleShare, leastPerUnknown = 64, 8
	return s.onAllRows() && s.focus.rows > max(s.whole.Len/negligibleShare, leastPerUnknown*s.whole.Dim, leastRows)
}

// focusOn takes nil and 0 for all rows.
func (s *Path) focusOn(x []float64, tau float64) (err error) {
	s.run.Smooth(tau)
	s.focus.rows, err = s.run.Focus(x)
	s.focus.tau = tau
	copy(s.focus.anchor, x)
	s.run.Smooth(s.tau)
	return err
}

// isConfirmed reports that F at x is that of all rows.
func (s *Path) isConfirmed() bool {
	return s.focus.tau == 0 || s.solver.Error(vec.Sub(s.x, s.focus.anchor)) <= s.stageTol
}

// confirm moves the anchor to x, and begins the stage again with what all rows say there.
// Each time that they object, it takes in more of them.
func (s *Path) confirm() error {
	if err := s.focusOn(s.x, factor*s.focus.tau); err != nil {
		return err
	}
	return s.begin(kernel.Join(s.x))
}

package link

import "testing"

func TestALoanServesOnlyItsRunRoundAndLength(t *testing.T) {
	loan, vector, dst := new(Loan), make([]float64, leastLent+1), make([]float64, leastLent+1)
	vector[leastLent] = 7
	if loan.Lend(9, 1, vector[1:]) || !loan.Lend(9, 2, vector) {
		t.Fatal("only a long vector should be lent")
	}
	if loan.CopyTo(dst, 9, 1) || loan.CopyTo(dst, 8, 2) || loan.CopyTo(dst[1:], 9, 2) || !loan.CopyTo(dst, 9, 2) || dst[leastLent] != 7 {
		t.Error("only the run, round and length on loan should be copied")
	}
	if loan.Recall(); loan.CopyTo(dst, 9, 2) {
		t.Error("a recalled vector was copied")
	}
}

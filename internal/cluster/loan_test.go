package cluster

import "testing"

func TestALoanServesOnlyItsKeyAndLength(t *testing.T) {
	loan, key, vector, dst := new(Loan), loanKey{9, 2, 1}, make([]float64, leastLent+1), make([]float64, leastLent+1)
	vector[leastLent] = 7
	if loan.lend(key, vector[1:]) || !loan.lend(key, vector) {
		t.Fatal("only a long vector should be lent")
	}
	if loan.copyTo(dst, loanKey{9, 2, 0}) || loan.copyTo(dst[1:], key) || !loan.copyTo(dst, key) || dst[leastLent] != 7 {
		t.Error("only the key and length on loan should be copied")
	}
	if loan.recall(); loan.copyTo(dst, key) {
		t.Error("a recalled vector was copied")
	}
}

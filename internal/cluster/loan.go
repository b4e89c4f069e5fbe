package cluster

import "sync"

// Loan is a long vector that peers in this process may copy, which spares it the trip
// through the broker in chunks. A peer that misses a loan asks for chunks as usual.
// A nil Loan lends nothing and borrows nothing.
type Loan struct {
	id     uint64
	mu     sync.RWMutex
	of     loanKey
	vector []float64
}

// loanKey names a vector. That of an input has plan 0.
type loanKey struct {
	run, round uint64
	plan       uint32
}

// leastLent is the length above which a vector needs several chunks at any max_payload.
const leastLent = 1 << 15

var loans sync.Map // by the id of the coordinator or worker

// OpenLoan makes id known to its peers in this process.
func OpenLoan(id uint64) *Loan {
	loan := &Loan{id: id}
	loans.Store(id, loan)
	return loan
}

// peer returns the loan of a peer in this process, or nil.
func (l *Loan) peer(id uint64) *Loan {
	if l == nil {
		return nil
	}
	found, _ := loans.Load(id)
	peer, _ := found.(*Loan)
	return peer
}

// lend offers a vector, if it is long, and reports whether it did. The vector must not change until recall.
func (l *Loan) lend(key loanKey, vector []float64) bool {
	if l == nil || len(vector) <= leastLent {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.of, l.vector = key, vector
	return true
}

// recall returns once no peer is reading the vector.
func (l *Loan) recall() {
	if l != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.vector = nil
	}
}

// copyTo fills dst with a vector, and reports whether that was on loan. It is a copy
// because a worker that was given up for lost may sum on while the lender moves ahead.
func (l *Loan) copyTo(dst []float64, key loanKey) bool {
	if l == nil {
		return false
	}
	l.mu.RLock()
	defer l.mu.RUnlock()
	if l.vector == nil || l.of != key || len(l.vector) != len(dst) {
		return false
	}
	copy(dst, l.vector)
	return true
}

// Close makes the lender unknown again.
func (l *Loan) Close() {
	if l != nil {
		l.recall()
		loans.Delete(l.id)
	}
}

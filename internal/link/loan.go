package link

import "sync"

// Loan is a long vector that peers in this process may copy, which spares it the trip
// through the broker in chunks. A peer that misses a loan asks for chunks as usual.
// A nil Loan lends nothing and borrows nothing.
type Loan struct {
	id         uint64
	mu         sync.RWMutex
	run, round uint64 // a sum left over from a worker's last run may still lend
	vector     []float64
}

// leastLent is the length above which a vector needs several chunks at any max_payload.
const leastLent = 1 << 15

var loans sync.Map // by the id of the coordinator or worker

// OpenLoan makes id known to its peers. It returns nil unless the broker is in this process.
func (l *Link) OpenLoan(id uint64) *Loan {
	if !l.InProcess() {
		return nil
	}
	loan := &Loan{id: id}
	loans.Store(id, loan)
	return loan
}

// Peer returns the loan of a peer in this process, or nil.
func (l *Loan) Peer(id uint64) *Loan {
	if l == nil {
		return nil
	}
	found, _ := loans.Load(id)
	peer, _ := found.(*Loan)
	return peer
}

// Lend offers the vector of a round, if it is long, and reports whether it did.
// The vector must not change until Recall.
func (l *Loan) Lend(run, round uint64, vector []float64) bool {
	if l == nil || len(vector) <= leastLent {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.run, l.round, l.vector = run, round, vector
	return true
}

// Recall returns once no peer is reading the vector.
func (l *Loan) Recall() {
	if l != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.vector = nil
	}
}

// CopyTo fills dst with the vector of a round, and reports whether that was on loan. It is a
// copy because a worker that was given up for lost may sum on while the lender moves ahead.
func (l *Loan) CopyTo(dst []float64, run, round uint64) bool {
	if l == nil {
		return false
	}
	l.mu.RLock()
	defer l.mu.RUnlock()
	if l.vector == nil || l.run != run || l.round != round || len(l.vector) != len(dst) {
		return false
	}
	copy(dst, l.vector)
	return true
}

// Close makes the lender unknown again.
func (l *Loan) Close() {
	if l != nil {
		l.Recall()
		loans.Delete(l.id)
	}
}

// Package sim runs the state machines of package cluster on a simulated clock and network.
// A seed decides everything, so a failure can be replayed.
//
//	world.go, network.go   time, processes, brokers and links
//	processes.go           the shells of coordinator and worker
//	toy.go                 a problem whose sums show any change of order
//	seeds.go               the cluster and the faults that a seed picks
//	chaos.go, trials.go    faults, and what must hold despite them
//	scale.go, replay.go    large clusters, and whole solves on them
package sim

import (
	"container/heap"
	"fmt"
	"io"
	"math/rand/v2"
	"time"
)

type event struct {
	at     time.Duration
	serial int
	do     func()
}

type queue []event

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(e any)   { *q = append(*q, e.(event)) }

func (q queue) Less(i, j int) bool {
	return q[i].at < q[j].at || q[i].at == q[j].at && q[i].serial < q[j].serial
}

func (q *queue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}

// world is one simulated cluster.
type world struct {
	*rand.Rand
	network
	now        time.Duration
	events     queue
	serial     int
	transcript io.Writer // nil keeps none
	verdict    error     // the first thing that went wrong
}

func newWorld(seed uint64, costs Costs, transcript io.Writer) *world {
	w := &world{Rand: rand.New(rand.NewPCG(seed, 0)), transcript: transcript}
	w.network = network{Costs: costs, up: true, maxPayload: 1 << 20, subscribers: map[string][]*process{}, brokers: make([]station, max(costs.Brokers, 1))}
	return w
}

func (w *world) at(t time.Duration, do func()) {
	w.serial++
	w.events = append(w.events, event{max(t, w.now), w.serial, do})
	heap.Fix(&w.events, len(w.events)-1)
}

func (w *world) after(d time.Duration, do func()) { w.at(w.now+d, do) }

// runUntil reports whether done came about before the deadline, with nothing gone wrong.
func (w *world) runUntil(deadline time.Duration, done func() bool) bool {
	for w.verdict == nil && !done() {
		if len(w.events) == 0 || w.events[0].at > deadline {
			return false
		}
		next := w.events[0]
		heap.Pop(&w.events)
		w.now = next.at
		next.do()
	}
	return w.verdict == nil
}

func (w *world) runFor(d time.Duration) {
	w.at(w.now+d, func() {})
	w.runUntil(w.now+d, func() bool { return false })
}

func (w *world) between(least, most time.Duration) time.Duration {
	return least + time.Duration(w.Int64N(int64(most-least)+1))
}

func (w *world) chance(p float64) bool { return p > 0 && w.Float64() < p }

func pick[T any](w *world, choices ...T) T { return choices[w.IntN(len(choices))] }

func (w *world) say(who, format string, args ...any) {
	if w.transcript != nil {
		_, _ = fmt.Fprintf(w.transcript, "%9.4f  %-14s %s\n", w.now.Seconds(), who, fmt.Sprintf(format, args...))
	}
}

func (w *world) condemn(format string, args ...any) {
	if w.verdict == nil {
		w.verdict = fmt.Errorf("at %v: %s", w.now, fmt.Sprintf(format, args...))
		w.say("VERDICT", format, args...)
	}
}

package sim

import (
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/cluster"
	"github.com/polyak-solver/polyak/messages"
)

// runStraggler adds a worker with a slow CPU or link, which must cost little more than its absence.
func runStraggler(w *world, seed uint64) {
	workers, shardTime := pick(w, 3, 3, 7, 20), pick(w, 100*time.Microsecond, ms, 10*ms)
	steps := int(time.Second/shardTime)/5 + 40
	s, without := evenCluster(w, workers+1, shardTime), evenCluster(newWorld(seed, smallCluster, nil), workers, shardTime)
	if slow := pick(w, s.workers...); w.chance(0.5) {
		slow.slowness = pick(w, 3.0, 10, 20, 100)
		w.say("FAULT", "%s is %g times slower", slow.name, slow.slowness)
	} else {
		slow.slowByte = float64(shardTime) / 4
		w.say("FAULT", "%s has a slow link", slow.name)
	}
	got, want := s.startCoordinator(), without.startCoordinator()
	if !got.runSteps(steps, time.Hour) || !want.runSteps(steps, time.Hour) || got.summing > want.summing*6/5 {
		w.condemn("the sums took %v, and %v without the slow worker", got.summing, want.summing)
	}
}

// runLoss kills or freezes a worker between short rounds.
func runLoss(w *world) {
	const steps = 40
	s := evenCluster(w, pick(w, 2, 3, 4, 30), 20*time.Microsecond)
	co := s.startCoordinator()
	co.runSteps(steps, time.Minute)
	calm, victim := co.summing, pick(w, s.workers...)
	victim.dead = w.chance(0.5)
	victim.frozen = !victim.dead
	w.say("FAULT", "%s stops", victim.name)
	if !co.runSteps(steps, time.Minute) || co.summing > 3*calm+250*ms {
		w.condemn("the loss cost %v", co.summing-2*calm)
	}
}

// runOutage kills three workers once the broker has come back, at once or one by one.
func runOutage(w *world) {
	s := evenCluster(w, pick(w, 4, 6, 8, 30), pick(w, 20*time.Microsecond, ms))
	s.batches = w.chance(0.5)
	co := s.startCoordinator()
	steps := pick(w, 1, 2, 40)
	if len(s.workers) == 30 { // until a relayed sum of each kind has come in, only silence tells a loss
		steps += 3
	}
	co.runSteps(steps, time.Minute)
	w.say("FAULT", "the broker is down")
	w.stopBroker()
	w.runFor(time.Second)
	w.startBroker(w.maxPayload)
	w.runFor(longestReconnect)
	began, first, gap := w.now, co.step, pick(w, 0, 1, 10)
	for _, k := range w.Perm(len(s.workers))[:3] {
		s.workers[k].dead = true
		w.say("FAULT", "%s is killed", s.workers[k].name)
		co.runSteps(gap, time.Minute)
	}
	co.runSteps(30, time.Minute)
	troubled, settled := w.now-began, w.now
	if !co.runSteps(co.step-first, time.Minute) || troubled-(w.now-settled) > 500*ms {
		w.condemn("the losses cost %v", troubled-(w.now-settled))
	}
}

// runPause freezes the coordinator, which must blame no worker for it.
func runPause(w *world) {
	s := evenCluster(w, 3, ms)
	co := s.startCoordinator()
	co.runSteps(1+w.IntN(20), time.Minute)
	co.frozen = true
	w.say("FAULT", "%s is frozen", co.name)
	w.runFor(w.between(3*time.Second, 10*time.Second))
	co.machine.Tick(w.now, co.link) // its timer fires before its socket is read
	co.thaw()
	if !co.runSteps(20, time.Minute) || len(co.machine.Activity().Events) > 0 {
		w.condemn("the pause ended in %v", co.machine.Activity().Events)
	}
}

// runAmnesia has a worker leave unheard, and join again with no standing order.
func runAmnesia(w *world) {
	const steps = 20
	s := evenCluster(w, pick(w, 3, 30), ms)
	s.thinking = 2 * messages.Beat
	co := s.startCoordinator()
	co.runSteps(3, time.Minute)
	calm, victim := co.lastTook, pick(w, s.workers...)
	w.say("FAULT", "%s forgets the run", victim.name)
	victim.cutOff = true
	victim.machine.Leave()
	victim.cutOff = false
	if before := co.summing; !co.runSteps(steps, time.Minute) || co.summing-before > steps*calm*3/2 {
		w.condemn("the sums took %v each, and %v before", (co.summing-before)/steps, calm)
	}
}

// runHang has a worker's program hang and then fail, long after others have taken over.
func runHang(w *world) {
	s := evenCluster(w, 3, ms)
	co := s.startCoordinator()
	co.runSteps(5, time.Minute)
	victim := pick(w, s.workers...)
	victim.crashes, victim.slowness = true, 50
	w.say("FAULT", "%s's program hangs", victim.name)
	w.runFor(2 * time.Second)
	if !slices.ContainsFunc(co.machine.Activity().Events, func(e cluster.Event) bool { return e.Who == victim.name && e.Reason == errCrashed.Error() }) {
		w.condemn("the failure was not logged")
	}
}

// runEchoes keeps repeating each Want, while workers take over the shards of one that has died.
func runEchoes(w *world) {
	w.maxPayload = enoughPayload
	s := newSetup(w, 3, 20_000, 10*ms) // more chunks than a window holds
	for k := range 3 {
		s.startWorker(k, 1, nil)
	}
	w.spy = func(_, to *process, message []byte) {
		if kind, _ := cluster.PlanOf(message); kind == messages.KindWant {
			w.after(w.between(0, 100*ms), func() { to.do(func() { to.receive(message) }) })
		}
	}
	co := s.startCoordinator()
	co.runSteps(2, time.Minute)
	victim := pick(w, s.workers...)
	victim.dead = true
	w.say("FAULT", "%s is killed", victim.name)
	if !co.runSteps(4, time.Minute) {
		w.condemn("the run stopped")
	}
}

// runUsurper wakes a frozen coordinator after another has taken its place, which must keep it.
func runUsurper(w *world) {
	s := evenCluster(w, 3, ms)
	s.thinking = 10 * ms
	old := s.startCoordinator()
	old.runSteps(1+w.IntN(100), time.Minute)
	old.frozen, old.failed = true, func(error) {}
	w.say("FAULT", "%s is frozen", old.name)
	w.runFor(w.between(10*ms, 3*time.Second))
	successor := s.startCoordinator()
	successor.runSteps(1+w.IntN(100), time.Minute)
	w.say("FAULT", "%s wakes", old.name)
	old.thaw()
	if before := successor.summing; !successor.runSteps(100, time.Minute) || !old.dead || successor.summing-before > 100*25*ms+messages.Beat {
		w.condemn("the old coordinator disturbed its successor")
	}
}

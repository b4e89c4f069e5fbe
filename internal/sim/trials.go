package sim

import (
	"io"
	"slices"
	"time"

	"github.com/polyak-solver/polyak/internal/cluster"
	"github.com/polyak-solver/polyak/messages"
)

var smallCluster = Costs{
	Latency: 50 * time.Microsecond, LinkByte: 1, BrokerMessage: 5 * time.Microsecond, PeerMessage: 5 * time.Microsecond, Round: 20 * time.Microsecond,
}

// Run plays one seed, and returns what went wrong. Most seeds are chaos. The others
// strike once, so that the cost or the outcome can be told exactly. transcript may be nil.
func Run(seed uint64, transcript io.Writer) error {
	w := newWorld(seed, smallCluster, transcript)
	switch seed % 16 {
	case 0:
		runStraggler(w, seed)
	case 1:
		runLoss(w)
	case 2:
		runUsurper(w)
	case 3:
		runChaos(busyCluster(w))
	case 4:
		runOutage(w)
	case 5:
		pick(w, runPause, runAmnesia, runHang)(w)
	default:
		runChaos(anyCluster(w))
	}
	return w.verdict
}

func newSetup(w *world, shards, dim int, shardTime time.Duration) *setup {
	s := &setup{world: w, calm: newCalm(shards, dim), shardTime: shardTime, workerTimeout: 4 * time.Second}
	s.workload, s.checkpoint = steady{s}, s.calm.start()
	return s
}

// anyCluster is one in four times large enough for the workers to add up among themselves.
func anyCluster(w *world) *setup {
	workers, shards, dim := 1+w.IntN(6), 1+w.IntN(24), pick(w, 1, 40, 600, 600, 9000)
	if w.chance(0.25) {
		workers, shards, dim = 17+w.IntN(24), 20+w.IntN(100), pick(w, 1, 40, 600)
	}
	w.maxPayload, w.brokers = pick(w, 1<<20, enoughPayload, 4096), make([]station, pick(w, 1, 3))
	s := newSetup(w, shards, dim, pick(w, 20*time.Microsecond, ms, 20*ms))
	s.loadTime, s.noise, s.thinking, s.batches = pick(w, 1, ms, 30*ms), 0.1, pick(w, 30*ms, 100*ms), true
	partial := w.chance(0.3)
	for k := range workers {
		var hidden []bool
		for i := 0; partial && i < shards; i++ {
			hidden = append(hidden, i%workers != k && w.chance(0.6))
		}
		s.startWorker(k, pick(w, 1, 1, 2), hidden)
	}
	w.say("SETUP", "%d workers, %d shards of %v, dim %d, max_payload %d, all visible: %v", workers, shards, s.shardTime, dim, w.maxPayload, !partial)
	return s
}

// busyCluster nearly always has a sum of several chunks open, so that its faults narrow the windows.
func busyCluster(w *world) *setup {
	w.maxPayload = 1 << 16
	s := newSetup(w, 6, 9000, 40*ms)
	s.loadTime, s.noise = ms, 0.1
	for k := range 3 {
		s.startWorker(k, 1, nil)
	}
	w.say("SETUP", "3 workers, 6 shards of %v, dim 9000, max_payload %d", s.shardTime, w.maxPayload)
	return s
}

func evenCluster(w *world, workers int, shardTime time.Duration) *setup {
	s := newSetup(w, 64, 40, shardTime)
	s.loadTime, s.noise = shardTime, 0.1
	for k := range workers {
		s.startWorker(k, 1, nil)
	}
	w.say("SETUP", "%d workers, 64 shards of %v", workers, shardTime)
	return s
}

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
	co.runSteps(pick(w, 1, 2, 40), time.Minute)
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
	troubled, steps, settled := w.now-began, co.step-first, w.now
	if !co.runSteps(steps, time.Minute) || troubled-(w.now-settled) > 600*ms {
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

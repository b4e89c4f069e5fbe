package kernel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// worthSharing is the least work, in cycles, that pays for a thread.
const worthSharing = 1 << 17

// share runs tasks on as many threads as their work is worth. Each task writes
// to places of its own, so the bits do not depend on the threads.
func share(tasks, cycles int, run func(task int)) {
	if cycles < 2*worthSharing {
		for task := range tasks {
			run(task)
		}
		return
	}
	var taken atomic.Int64
	var busy sync.WaitGroup
	work := func() {
		for task := int(taken.Add(1)) - 1; task < tasks; task = int(taken.Add(1)) - 1 {
			run(task)
		}
	}
	for range min(runtime.GOMAXPROCS(0), tasks, cycles/worthSharing) - 1 {
		busy.Go(work)
	}
	work()
	busy.Wait()
}

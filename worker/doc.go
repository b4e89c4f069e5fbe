// Package worker holds shards and answers a coordinator with partial sums.
//
// # Following a round
//
// Package coordinator follows a round up to its broadcast. From there:
//
//  1. shell.deliver in shell.go passes the message to Receive in internal/cluster/worker.go, which drops what is stale.
//  2. handle and obey in session.go look up this worker's shards in the plan and gather the input. proceed starts a task.
//  3. shell.work runs the task on a reduce.Engine, which draws each shard's rows from the round's seed and sums them on threads.
//  4. Done in internal/cluster/worker.go takes the sums, and dispatch in duties.go sends them to the coordinator.
//     In a large cluster it first adds those of some neighbours.
//
// A worker remembers only the latest round, so any round can be asked again, of anyone.
// Package messages has the wire format.
package worker

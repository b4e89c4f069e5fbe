// Package coordinator drives a method over a problem whose sums come from workers:
// it samples, broadcasts, reduces, tracks the workers and writes checkpoints.
//
// One binary on one kind of CPU gives the same bits for any workers, threads,
// failures and resumes.
//
// # Following a round
//
// [Solve] gives algorithms.Solve an operator, and each sum that the method asks of it is one round.
//
//  1. operator.go turns the request into a reduce.Job: the kind of sum, its input, and how many rows each shard draws.
//  2. Without a broker, local.sum adds it up on this machine's threads, and the round is over.
//  3. With one, remote.sum in remote.go hands the job to Begin in internal/cluster/sum.go. A plan says who sums which
//     shards. Each worker is told its part of a new plan directly, and later rounds are a single broadcast.
//  4. Each worker sums its shards, and replies. Package worker follows that part.
//  5. remote.await passes each reply to Receive in internal/cluster/coordinator.go, which drops what is stale.
//     collect and takeChunk in sum.go gather the rest. Once they cover all shards, finish adds them up along
//     a binary tree that depends on the count of shards alone, and the method gets its sum.
//  6. Meanwhile remote.keepTime calls Tick. If a reply is late, internal/cluster/chase.go asks again, or asks another worker.
//
// The decisions are in internal/cluster, which has no clock and no NATS, so that internal/sim can run it
// under simulated faults. This package gives it the real ones. Its wire.go maps its files and
// defines its terms. Package messages has the wire format.
package coordinator

// Package messages is the wire format between a coordinator and its workers.
//
// # Subjects
//
//	polyak.JOB.call           the coordinator calls, to everyone on the job
//	polyak.JOB.all.RUN.PLAN   the coordinator broadcasts work, to the workers of one plan
//	polyak.JOB.to.ID          anything for one worker or coordinator process
//
// # Membership
//
// A coordinator repeats a Call every Beat. A worker that hears one compares the data's
// fingerprint with its own, builds the problem, and answers with a Hello. From then on it sends
// a short pulse every Beat, busy or not. One that is silent for Silence is lost. A last Call ends the run.
//
// A game may be larger than any message. Its Call gives only a size and a digest, and a worker asks for
// the text and the parameters piece by piece, as internal/cluster/fetch.go lays out, before its Hello.
//
// A Call carries, in place of a round, for how long its sender has heard its own Calls with no
// lapse. Of two coordinators on a job, the one with the longer tenure stays, so one that wakes from a freeze gives way.
//
// # A round
//
// A plan says which worker sums which nodes of the reduction tree, and by which routes the sums
// reach the coordinator: straight, or through workers that add them up along the tree. A worker
// gets its part in a Request of its own, and subscribes to the plan's subject. Later rounds
// are one broadcast, which names only the plan, the sum and the batch. A worker that is left
// out of a plan hears nothing, so nothing piles up at the broker behind a frozen reader.
//
// A late part is asked of other workers, in a further plan of the same round. They keep that round's
// input and sums. Whichever parts first cover the tree give the same bits.
//
// A vector travels in Chunks. The sender pushes the first few, and the receiver asks
// for the rest, and for any that were lost, with a Want. So no more than a window is
// ever in flight, and the broker's limits hold at any size. An input that fits in one
// chunk rides in the Request: a small round is one message out and one back. A sum that is
// mostly zeros travels as its nonzeros.
//
// Peers in one process with their broker copy a long vector from each other's memory. The
// coordinator then pushes no Chunks, and a worker only the first, to say that its sums are ready.
//
// NATS may drop messages. The coordinator alone keeps time: while a round makes no
// progress it repeats the Request, or its Want. A worker answers a repeated Request
// with its own Want, or with the first chunk of the reply that it kept. If workers that add
// up among themselves are late, each is told to send its own sums straight.
//
// # Encoding
//
// Every message starts with a Header, whose layout holds for all versions. Calls, Hellos
// and Failures continue in JSON, and the rest in little-endian binary. The body of a Request, Chunk
// or Want begins with its plan and routes, as internal/cluster/wire.go lays out. Call.Sums is the revision of that.
// No command is ever sent, and no path is opened. A game's text can only do arithmetic on the worker's shards.
package messages

// Package messages is the wire format between a coordinator and its workers.
//
// # Subjects
//
//	polyak.JOB.call            the coordinator calls, to everyone on the job
//	polyak.JOB.all.RUN.EPOCH   the coordinator broadcasts work, to workers in good standing
//	polyak.JOB.to.ID           anything for one worker or coordinator process
//
// # Membership
//
// A coordinator repeats a Call every Beat. A worker that hears one compares the
// data's fingerprint with its own, builds the problem, and answers with a Hello, which
// it repeats every Beat, busy or not. A worker silent for Silence is lost. Its shards
// move to others, and the coordinator starts a new epoch, so that broadcasts stop
// piling up at the broker behind a frozen reader. A last Call ends the run.
//
// # A round
//
// The coordinator broadcasts a Request: what to sum, the batch, and which worker sums
// which nodes of the reduction tree. Each worker named replies with its sums. Every
// round stands alone, so it can be asked again, of anyone.
//
// A vector travels in Chunks. The sender pushes the first few, and the receiver asks
// for the rest, and for any that were lost, with a Want. So no more than a window is
// ever in flight, and the broker's limits hold at any size. An input that fits in one
// chunk rides in the Request: a small round is one message out and one back.
//
// Peers in one process with their broker copy a long vector from each other's memory. The
// coordinator then pushes no Chunks, and a worker only the first, to say that its sums are ready.
//
// NATS may drop messages. The coordinator alone keeps time: while a round makes no
// progress it repeats the Request, or its Want. A worker answers a repeated Request
// with its own Want, or with the first chunk of the reply that it kept.
//
// # Encoding
//
// Every message starts with a Header, whose layout holds for all versions. Calls, Hellos
// and Failures continue in JSON, and the rest in little-endian binary.
// No path, command or code is ever sent.
package messages

package messages

// Assignment gives a worker one node of the reduction tree: the shards Lo ≤ i < Hi.
type Assignment struct {
	Worker uint64
	Lo, Hi uint32
}

// Request starts a round.
type Request struct {
	Sum        uint32 // which sum: F, a Jacobian product, …
	Seed, Draw uint64
	Input      Flow // of the sum's input: x, and whatever else that sum takes
	Reply      Flow // of each worker's sums, in the order of its assignments

	Assignments []Assignment
	Counts      []uint32 // the batch's rows in each shard; empty for every row once
	Inline      []byte   // the whole input, or nothing
}

const requestFixed = 44

// Overhead is the size of the encoded request without its input, header included.
func (r *Request) Overhead() int {
	return headerSize + requestFixed + 16*len(r.Assignments) + 4*len(r.Counts)
}

// Append appends the request to buf.
func (r *Request) Append(buf []byte) []byte {
	buf = le.AppendUint64(le.AppendUint64(buf, r.Seed), r.Draw)
	for _, v := range [...]uint32{
		r.Sum, r.Input.ChunkSize, r.Input.Window, r.Reply.ChunkSize, r.Reply.Window,
		uint32(len(r.Assignments)), uint32(len(r.Counts)),
	} {
		buf = le.AppendUint32(buf, v)
	}
	for _, a := range r.Assignments {
		buf = le.AppendUint32(le.AppendUint32(le.AppendUint64(buf, a.Worker), a.Lo), a.Hi)
	}
	for _, count := range r.Counts {
		buf = le.AppendUint32(buf, count)
	}
	return append(buf, r.Inline...)
}

// Decode reuses the request's slices. Inline points into body. An error leaves r as it was.
func (r *Request) Decode(body []byte) error {
	if len(body) < requestFixed {
		return errMalformed
	}
	word := func(i int) uint32 { return le.Uint32(body[16+4*i:]) }
	input, reply := Flow{word(1), word(2)}, Flow{word(3), word(4)}
	assignments, counts, rest := int64(word(5)), int64(word(6)), body[requestFixed:]
	if 16*assignments+4*counts > int64(len(rest)) || !input.valid() || !reply.valid() {
		return errMalformed
	}
	r.Seed, r.Draw, r.Sum, r.Input, r.Reply = le.Uint64(body), le.Uint64(body[8:]), word(0), input, reply
	r.Assignments, r.Counts = r.Assignments[:0], r.Counts[:0]
	for range assignments {
		r.Assignments = append(r.Assignments, Assignment{le.Uint64(rest), le.Uint32(rest[8:]), le.Uint32(rest[12:])})
		rest = rest[16:]
	}
	for range counts {
		r.Counts, rest = append(r.Counts, le.Uint32(rest)), rest[4:]
	}
	r.Inline = rest
	return nil
}

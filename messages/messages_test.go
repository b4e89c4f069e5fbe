package messages

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"testing"
)

func FuzzRequest(f *testing.F) {
	request := Request{Sum: 2, Seed: 3, Input: NewFlow(1024, 4096), Reply: NewFlow(512, 512), Assignments: []Assignment{{7, 0, 4}}, Counts: []uint32{1, 2}, Inline: []byte("x")}
	f.Add(request.Append(Header{Kind: KindRequest, Run: 1, Round: 2}.Append(nil)))
	f.Fuzz(func(t *testing.T, message []byte) {
		var r Request
		h, body, err := Split(message)
		if err != nil || h.Version == 0 {
			return
		} else if r.Decode(body) != nil {
			if !reflect.DeepEqual(r, Request{}) {
				t.Fatal("a refused request left its mark")
			}
			return
		}
		if again := r.Append(h.Append(nil)); !bytes.Equal(again, message) || r.Overhead()+len(r.Inline) != len(message) {
			t.Fatalf("%x came back as %x", message, again)
		}
	})
}

func FuzzChunkAndWant(f *testing.F) {
	flow := NewFlow(MinChunk, 2*MinChunk)
	f.Add(flow.AppendChunk(nil, make([]byte, 700), 2, 0))
	f.Add([]byte{1, 0, 0, 0, 9, 0, 0, 0})
	f.Fuzz(func(t *testing.T, body []byte) {
		var r Receiver
		r.Reset(make([]byte, 700), flow)
		if r.Put(body) != r.Started() || r.Put(body) || r.Done() {
			t.Fatal("one chunk counted twice, or for the whole")
		}
		for index := range flow.Wanted(body, 700) {
			if index > 2 {
				t.Fatalf("chunk %d of 3", index)
			}
		}
	})
}

func TestAVectorSurvivesLossRepeatsAndDisorder(t *testing.T) {
	for seed := range uint64(50) {
		rng := rand.New(rand.NewPCG(seed, 0))
		sent, flow := make([]byte, 1+rng.IntN(9000)), NewFlow(MinChunk, 4*MinChunk)
		for i := range sent {
			sent[i] = byte(rng.Uint32())
		}
		got := make([]byte, len(sent))
		var r Receiver
		r.Reset(got, flow)
		for turn := 0; !r.Done() && turn < 1000; turn++ {
			r.Rewind()
			want, _ := r.AppendWant(nil)
			var chunks [][]byte
			for index := range flow.Wanted(want, len(sent)) {
				for range rng.IntN(3) {
					chunks = append(chunks, flow.AppendChunk(nil, sent, index, 0))
				}
			}
			for _, k := range rng.Perm(len(chunks)) {
				r.Put(chunks[k])
			}
		}
		if !r.Done() || !bytes.Equal(got, sent) {
			t.Fatalf("seed %d: the vector did not arrive", seed)
		}
	}
}

func TestAJobNameCannotChangeASubject(t *testing.T) {
	for _, name := range []string{"a.b", "*", ">", "a b", "a\r\nPUB", "é"} {
		if _, err := ParseJob(name); err == nil {
			t.Errorf("%q was accepted", name)
		}
	}
}

//go:build unix

package e2e

import (
	endian "encoding/binary"
	"os"
)

// constrainedVariable makes the test binary a program for `solve exec`.
const constrainedVariable = "POLYAK_TEST_CONSTRAINED"

// serveConstrained serves a problem with linear constraints, which only a program can declare. Its root
// is planted at (4/3, 2/3, 1/3), with multipliers (1, 2, 0). A stored checkpoint belongs to it, so it must not change.
func serveConstrained() {
	send := func(kind uint64, body []byte) {
		header := must(endian.Append([]byte("\x00polyak\x00"), endian.LittleEndian, []uint64{kind, uint64(len(body))}))
		must(os.Stdout.Write(append(header, body...)))
	}
	send(1, []byte(`{"protocol": 2, "n": 1, "dim": 3, "fingerprint": "planted", "names": ["a", "b", "c"], "constraints": [
		{"index": [0, 1, 2], "values": [3, 3, 3], "bound": 7, "equal": true},
		{"index": [0, 1], "values": [1, -2], "bound": 0},
		{"index": [2], "values": [1], "bound": 5}]}`))
	planted, pull := [3]float64{4.0 / 3, 2.0 / 3, 1.0 / 3}, [3]float64{5, -1, 3}
	var request struct {
		Kind, Shard, First, Count int64
		X                         [3]float64
	}
	for endian.Read(os.Stdin, endian.LittleEndian, &request) == nil {
		if request.First < 0 && endian.Read(os.Stdin, endian.LittleEndian, make([]int64, request.Count)) != nil {
			break
		}
		var sum [3]float64
		for j, x := range request.X {
			d := x - planted[j]
			sum[j] = float64(request.Count) * (d*d*d + d - pull[j])
		}
		send(2, must(endian.Append(nil, endian.LittleEndian, sum)))
	}
	os.Exit(0)
}

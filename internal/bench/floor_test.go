package bench

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

// answer sends every broadcast back, with polyak's write setting.
func answer(url string) *nats.Conn {
	peer := must(nats.Connect(url, nats.WriteBufferSize(1)))
	must(peer.Subscribe("out", func(m *nats.Msg) { _ = peer.Publish("back", m.Data) }))
	must(0, peer.Flush())
	return peer
}

// broadcast times rounds of dim floats that two peers answer.
func broadcast(url string, dim, rounds int) time.Duration {
	conn, replies, payload := must(nats.Connect(url, nats.WriteBufferSize(1))), make(chan *nats.Msg, 2), make([]byte, 8*dim)
	defer conn.Close()
	must(conn.ChanSubscribe("back", replies))
	began := time.Now()
	for range rounds {
		must(0, conn.Publish("out", payload))
		<-replies
		<-replies
	}
	return time.Since(began)
}

// TestMain answers broadcasts in place of testing, until its input ends, if BenchmarkFloor started it.
func TestMain(m *testing.M) {
	url := os.Getenv("POLYAK_BENCH_ANSWER")
	if url == "" {
		os.Exit(m.Run())
	}
	defer answer(url).Close()
	fmt.Println("ready")
	must(io.Copy(io.Discard, os.Stdin))
}

// BenchmarkFloor is an iteration's traffic on Fashion-MNIST and nothing else: two bare rounds
// between this process and two others, through a running broker.
func BenchmarkFloor(b *testing.B) {
	url := os.Getenv("POLYAK_BENCH_NATS")
	if url == "" {
		b.Skip("POLYAK_BENCH_NATS names no broker")
	}
	for range 2 {
		peer := exec.Command(must(os.Executable()))
		peer.Env = append(os.Environ(), "POLYAK_BENCH_ANSWER="+url)
		input, output := must(peer.StdinPipe()), must(peer.StdoutPipe())
		must(0, peer.Start())
		b.Cleanup(func() {
			must(0, input.Close())
			must(0, peer.Wait())
		})
		must(bufio.NewReader(output).ReadString('\n'))
	}
	const dim, iterations = 785, 4000
	var seconds float64
	for b.Loop() {
		seconds += broadcast(url, dim, 2*iterations).Seconds()
	}
	b.ReportMetric(seconds/float64(b.N*iterations)*1e6, "floor-us")
}

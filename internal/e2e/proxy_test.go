//go:build unix

package e2e

import (
	"bufio"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/polyak-solver/polyak/messages"
)

// proxy stands between a client and its broker. It can hold a run at one round, so that
// a fault surely strikes mid-run, and can mistreat the messages of rounds.
type proxy struct {
	address string
	holdAt  atomic.Uint64 // requests from this round on are dropped; 0 lets all through
	held    atomic.Bool
	round   atomic.Uint64 // the latest that was let through

	lossy                        atomic.Bool
	dropped, duplicated, delayed atomic.Int64
}

func startProxy(t *testing.T, broker string, holdAt uint64) *proxy {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = listener.Close() })
	p := &proxy{address: listener.Addr().String()}
	p.holdAt.Store(holdAt)
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			upstream, err := net.Dial("tcp", broker)
			if err != nil {
				_ = client.Close()
				continue
			}
			go p.relay(upstream, client, 1)
			go p.relay(client, upstream, 2)
		}
	}()
	return p
}

func (p *proxy) awaitHold(t *testing.T) {
	t.Helper()
	eventually(t, "the run to reach its hold", p.held.Load)
}

func (p *proxy) release() { p.holdAt.Store(0) }

func (p *proxy) relay(to, from net.Conn, seed uint64) {
	defer to.Close()
	var mu sync.Mutex
	send := func(frame []byte) {
		mu.Lock()
		defer mu.Unlock()
		_, _ = to.Write(frame)
	}
	for in, rng := bufio.NewReader(from), rand.New(rand.NewPCG(seed, 0)); ; {
		frame, payload, err := readFrame(in)
		if err != nil {
			return
		}
		h, _, err := messages.Split(payload)
		if h.Kind == messages.KindRequest {
			if hold := p.holdAt.Load(); hold > 0 && h.Round >= hold {
				p.held.Store(true)
				continue
			}
			p.round.Store(h.Round)
		}
		switch fate := rng.IntN(12); {
		case err != nil || !p.lossy.Load() || fate > 2:
			send(frame)
		case fate == 0:
			p.dropped.Add(1)
		case fate == 1:
			p.duplicated.Add(1)
			send(frame)
			send(frame)
		default:
			p.delayed.Add(1)
			time.AfterFunc(time.Duration(rng.IntN(60))*time.Millisecond, func() { send(frame) })
		}
	}
}

// readFrame reads one line of the NATS protocol, and its payload if it has one.
func readFrame(in *bufio.Reader) (frame, payload []byte, err error) {
	line, err := in.ReadBytes('\n')
	fields := strings.Fields(string(line))
	if err != nil || len(fields) < 3 || !strings.HasSuffix(fields[0], "PUB") && !strings.HasSuffix(fields[0], "MSG") {
		return line, nil, err
	}
	frame = append(line, make([]byte, must(strconv.Atoi(fields[len(fields)-1]))+2)...)
	_, err = io.ReadFull(in, frame[len(line):])
	return frame, frame[len(line) : len(frame)-2], err
}

// nodeVariable makes the test binary one node of a NATS cluster, with these routes.
const nodeVariable = "POLYAK_TEST_NODE"

func runNode(routes string) {
	options := &server.Options{Host: "127.0.0.1", Port: -1, Cluster: server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: -1}}
	if routes != "" {
		options.Routes = server.RoutesFromStr(routes)
	}
	s := must(server.NewServer(options))
	s.Start()
	s.ReadyForConnections(patience)
	_, _ = os.Stdout.WriteString("clients " + s.Addr().String() + " routes " + s.ClusterAddr().String() + "\n")
	for s.NumRemotes() < 2 {
		time.Sleep(10 * time.Millisecond)
	}
	_, _ = os.Stdout.WriteString("meshed\n")
	select {}
}

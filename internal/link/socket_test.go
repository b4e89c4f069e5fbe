package link

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"testing"
	"time"
)

func socketPair(t *testing.T) (near, far net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	if near, err = new(dialer).Dial("tcp", listener.Addr().String()); err == nil {
		far, err = listener.Accept()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = near.Close(), far.Close() })
	return near, far
}

func TestASocketCarriesMoreThanItsBuffersHold(t *testing.T) {
	near, far := socketPair(t)
	sent := make([]byte, 16<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	go func() {
		for rest, size := sent, 1; len(rest) > 0; size = size*7%100_003 + 1 {
			n, err := near.Write(rest[:min(size, len(rest))])
			if rest = rest[n:]; err != nil {
				return
			}
		}
	}()
	go func() {
		_, _ = io.CopyN(far, far, int64(len(sent)))
		_ = far.Close()
	}()
	if back, err := io.ReadAll(near); err != nil || !bytes.Equal(back, sent) {
		t.Errorf("%d of %d bytes came back, or not the same: %v", len(back), len(sent), err)
	}
}

func TestASocketKeepsItsDeadlines(t *testing.T) {
	near, _ := socketPair(t)
	err := near.SetDeadline(time.Now().Add(20 * time.Millisecond))
	for message := make([]byte, 10_000); err == nil; {
		_, err = near.Write(message)
	}
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("writing to a peer that does not read: %v", err)
	}
	_, err = near.Read(make([]byte, 1))
	if silence := new(net.OpError); !errors.As(err, &silence) || silence.Op != "read" || !silence.Timeout() {
		t.Errorf("reading from a silent peer: %v", err)
	}
}

//go:build linux || darwin

package objects

import (
	"bytes"
	"path/filepath"
	"testing"
	"time"
)

// A wide table is read by turns from more places than memory has blocks.
func TestInterleavedReadsFetchEachBlockOnce(t *testing.T) {
	server, client := connect(t, time.Minute)
	content := noise(2*blockSize + 5000)
	server.Put("a", content)
	client.blocks.limit = blockSize
	fetches := func(overflow *Overflow) int {
		defer overflow.Close()
		server.Reset()
		object, err := client.Open(t.Context(), key("a"))
		check(t, err)
		object.OverflowTo(overflow)
		for turn := range 2 {
			for _, start := range []int{0, blockSize - 500, 2*blockSize + 1000} {
				got, at := make([]byte, 2000), start+2000*turn
				if _, err := object.ReadAt(got, int64(at)); err != nil || !bytes.Equal(got, content[at:][:2000]) {
					t.Fatalf("wrong bytes at %d: %v", at, err)
				}
			}
		}
		return len(server.Requests("^GET"))
	}
	if got := fetches(&Overflow{Dir: t.TempDir()}); got != 3 {
		t.Errorf("%d fetches of 3 blocks", got)
	}
	small := &Overflow{Dir: t.TempDir()}
	small.create()
	small.room = blockSize
	for _, overflow := range []*Overflow{small, {Dir: filepath.Join(t.TempDir(), "absent")}} {
		if got := fetches(overflow); got <= 3 || overflow.used > blockSize {
			t.Errorf("without room: %d fetches, %d bytes on the disk", got, overflow.used)
		}
	}
}

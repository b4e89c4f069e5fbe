package checkpoint

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/cespare/xxhash/v2"
)

var example = Checkpoint{map[string]string{"method": "auto"}, map[string][]float64{"x": {1, math.Inf(1), 1e-310}, "empty": {}}}

func encoded(t testing.TB) []byte {
	path := filepath.Join(t.TempDir(), "checkpoint.bin")
	if err := example.Write(path); err != nil {
		t.Fatal(err)
	}
	content, _ := os.ReadFile(path)
	return content
}

func TestOnlyAWholeCheckpointIsRead(t *testing.T) {
	content := encoded(t)
	if c, err := decode(content); err != nil || !reflect.DeepEqual(*c, example) {
		t.Fatalf("%v, %v", c, err)
	}
	for i := range content {
		flipped := bytes.Clone(content)
		flipped[i] ^= 1
		for _, damaged := range [][]byte{flipped, content[:i]} {
			if _, err := decode(damaged); err == nil {
				t.Fatalf("damage at byte %d went unseen", i)
			}
		}
	}
}

func FuzzCheckpoint(f *testing.F) {
	content := encoded(f)
	f.Add(content[:len(content)-8])
	f.Fuzz(func(t *testing.T, body []byte) {
		c, err := decode(le.AppendUint64(bytes.Clone(body), xxhash.Sum64(body)))
		if err != nil {
			return
		}
		for name, array := range c.Arrays {
			if 8*len(array) > len(body) {
				t.Fatalf("array %q is larger than the file", name)
			}
		}
	})
}

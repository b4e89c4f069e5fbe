package delta

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

func TestNoDamageToACheckpointPanics(t *testing.T) {
	type add struct {
		Path   string            `parquet:"path,dict"`
		Values map[string]string `parquet:"partitionValues"`
	}
	type row struct {
		Add *add `parquet:"add"`
	}
	var file bytes.Buffer
	if err := parquet.Write(&file, []row{{}, {&add{"a", map[string]string{"k": "1", "j": "2"}}}}); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "checkpoint")
	read := func(content []byte) ([]action, error) {
		if err := os.WriteFile(path, content, 0o666); err != nil {
			t.Fatal(err)
		}
		scratch := raw.Scratch{}
		defer scratch.Close()
		in, err := raw.Open(path, nil, &scratch)
		if err != nil {
			return nil, err
		}
		defer in.Close()
		return readCheckpoint(t.Context(), in)
	}
	if actions, err := read(file.Bytes()); err != nil || len(actions) != 1 || actions[0].Add.Path != "a" || actions[0].Add.PartitionValues["j"] != "2" {
		t.Fatalf("got %v and %v", actions, err)
	}
	for i := range file.Len() {
		damaged := bytes.Clone(file.Bytes())
		damaged[i] ^= 2
		if actions, err := read(damaged); err == nil && len(actions) > 2 {
			t.Errorf("byte %d: %d actions from two rows", i, len(actions))
		}
	}
}

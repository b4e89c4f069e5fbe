//go:build unix

package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestStandardErrorsHaveTheSameBitsOnAClusterAndAfterAResume(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"rivals", "parity"} {
		game, shards, local, remote := example("games/"+name+".game"), t.TempDir(), t.TempDir(), t.TempDir()
		read := func(dir, file string) []byte { return must(os.ReadFile(filepath.Join(dir, file))) }
		run(t, binary, "shard", example("games/"+name+".csv"), "--for", game, "--out", shards)
		run(t, binary, "solve", game, shards, "--workers", "0", "--out", local)
		run(t, binary, "solve", game, shards, "--workers", "0", "--out", local, "--resume", "--standard-errors")
		_, address := startBroker(t, "127.0.0.1:0")
		for range 2 {
			start(t, "worker", shards, "--nats", address)
		}
		log := start(t, "solve", game, shards, "--nats", address, "--workers", "2", "--out", remote, "--standard-errors").finish(0)
		if !bytes.Equal(read(local, "standard_errors.npy"), read(remote, "standard_errors.npy")) || strings.Contains(log, "none") {
			t.Errorf("%s: the cluster's standard errors differ, or some are missing", name)
		}
		if !bytes.HasPrefix(read(remote, "solution.csv"), []byte("name,value,standard_error\n")) || !bytes.Contains(read(remote, "report.html"), []byte(`class="intervals"`)) {
			t.Errorf("%s: solution.csv or the report lacks them", name)
		}
		if run(t, binary, "solve", game, shards, "--out", remote, "--force"); exists(remote, "standard_errors.npy") {
			t.Errorf("%s: they outlived their run", name)
		}
	}
}

//go:build unix

package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/polyak-solver/polyak/internal/objects/objectstest"
	"github.com/polyak-solver/polyak/shard"
)

const (
	shardToBucket = "shard s3://bucket/wdbc.csv --out s3://bucket/shards"
	shardFetches  = `^GET /bucket/shards/shard-`
)

func cachedCopies(dir string) []string { return must(filepath.Glob(filepath.Join(dir, "*.copy"))) }

func TestBucketShardsAreWrittenAndCached(t *testing.T) {
	s := startStore(t)
	s.expect(0, "12 shards", shardToBucket+" --shards 12")
	s.expect(2, "already holds shards", shardToBucket)
	for _, file := range []string{"shard-00003", "manifest.json"} {
		s.Spoil("^PUT.*"+file, 1, objectstest.Reply(403, "AccessDenied"))
		s.expect(1, file+".*: access is denied", shardToBucket+" --force --shards 5")
		s.expect(0, "converged", "solve logistic s3://bucket/shards")
	}
	s.expect(0, "8 shards", shardToBucket+" --force")
	if removed := s.Requests("^DELETE.*shard-"); len(removed) != 12+5 {
		t.Errorf("want the earlier shards and those of the failures removed: %q", removed)
	}
	if puts := s.Requests("^PUT"); !strings.HasSuffix(puts[len(puts)-1], "manifest.json") || s.Get("shards/shard-00008.bin") != nil {
		t.Errorf("shards are left over, or the manifest is not last: %q", puts)
	}

	cache := t.TempDir()
	solve := "solve logistic s3://bucket/shards --force --out s3://bucket/run --cache " + cache
	for round, want := range []int{8, 0, 1} {
		if s.Reset(); round == 2 {
			spoilt := must(os.ReadFile(cachedCopies(cache)[0]))
			spoilt[100] ^= 1
			check(t, os.WriteFile(cachedCopies(cache)[0], spoilt, 0o666))
		}
		if s.expect(0, "", solve); len(s.Requests(shardFetches)) != want {
			t.Errorf("want %d fetches: %q", want, s.Requests(shardFetches))
		}
		s.sameAsLocal("run", localLogistic())
	}
	if s.expect(0, "", solve+" --cache-size 1kB --workers 0"); len(s.Requests(shardFetches)) < 16 {
		t.Error("shards beyond the bound were kept")
	}
	s.sameAsLocal("run", localLogistic())
	if left := cachedCopies(cache); len(left) > 0 {
		t.Errorf("a lowered bound leaves %q", left)
	}

	var manifest shard.Manifest
	check(t, json.Unmarshal(s.Get("shards/manifest.json"), &manifest))
	third := "shards/" + manifest.Shards[2].File
	spoilt := s.Get(third)
	spoilt[100] ^= 1
	s.Put(third, spoilt)
	s.expect(2, "s3://bucket/"+third+": it is corrupt", "solve logistic s3://bucket/shards")
}

func TestBucketClusterSharesNoFiles(t *testing.T) {
	s := startStore(t)
	s.expect(0, "", shardToBucket)
	_, address := startBroker(t, "127.0.0.1:0")
	s.Reset()
	solve := "solve logistic s3://bucket/shards --workers 2 --out s3://bucket/run --nats " + address
	coordinator := s.start(solve)
	s.awaitRequest("^DELETE.*probe")
	if asked := s.Requests("shards"); len(s.Requests("manifest.json")) != len(asked) {
		t.Errorf("the coordinator asked for %q", asked)
	}
	// Both halves are late, so neither worker is idle and takes over the other's.
	s.Spoil(shardFetches, 8, objectstest.Delay(2500*time.Millisecond))
	for range 2 {
		s.start("worker s3://bucket/shards --threads 1 --nats " + address)
	}
	if log := coordinator.finish(0); strings.Contains(log, "lost") {
		t.Errorf("a fetch was taken for death:\n%s", log)
	}
	s.sameAsLocal("run", localLogistic())
	if heads, listings := s.Requests("^HEAD.*shard-"), s.Requests("prefix=shards"); len(listings) != 2 || len(heads) > len(s.Requests(shardFetches)) {
		t.Errorf("workers asked for %q and %q", listings, heads)
	}
}

func TestBucketWorkersFetchOnlyTheirShards(t *testing.T) {
	s := startStore(t)
	s.expect(0, "", shardToBucket)
	_, address := startBroker(t, "127.0.0.1:0")
	s.Spoil(shardFetches, objectstest.Always, objectstest.Stall)
	caches := []string{t.TempDir(), t.TempDir()}
	var workers []*process
	for _, cache := range caches {
		workers = append(workers, s.start("worker s3://bucket/shards --threads 8 --nats "+address+" --cache "+cache))
		workers[len(workers)-1].await("waiting for a run")
	}
	if early := s.Requests("shard-0.*bin$"); len(early) != len(s.Requests("^PUT.*shard-0")) {
		t.Errorf("before any run: %q", early)
	}
	s.start("solve logistic s3://bucket/shards --workers 2 --nats " + address)
	eventually(t, "the fetches", func() bool { return len(s.Requests(shardFetches)) >= 8 })
	for _, cache := range caches {
		if held := len(cachedCopies(cache)); held != 4 {
			t.Errorf("a worker is fetching %d of 8 shards", held)
		}
	}
	workers[0].signal(syscall.SIGINT)
	if eventually(t, "the exit", workers[0].hasExited); len(cachedCopies(caches[0])) > 0 {
		t.Error("an interrupted fetch leaves a file")
	}
}

func TestBucketWorkersShareASmallCache(t *testing.T) {
	s := startStore(t)
	s.expect(0, "", shardToBucket)
	_, address := startBroker(t, "127.0.0.1:0")
	cache, bound := t.TempDir(), 7*len(s.Get("shards/shard-00000.bin"))/2
	for range 2 {
		s.start(fmt.Sprintf("worker s3://bucket/shards --nats %s --cache %s --cache-size %d", address, cache, bound))
	}
	coordinator := s.start("solve logistic s3://bucket/shards --workers 2 --out s3://bucket/run --nats " + address)
	eventually(t, "the run", func() bool {
		// A file that is evicted during the listing may be listed beside its successor.
		var files []string
		for _, file := range cachedCopies(cache) {
			if exists(file) {
				files = append(files, file)
			}
		}
		if len(files) > 3 {
			t.Fatalf("the cache holds %q", files)
		}
		return coordinator.hasExited()
	})
	coordinator.finish(0)
	s.sameAsLocal("run", localLogistic())
}

package objects

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/polyak-solver/polyak/internal/objects/objectstest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func connect(t *testing.T, stall time.Duration, variables ...string) (*objectstest.Server, *Client) {
	server := objectstest.Start(t)
	for _, entry := range append(server.Environment(), variables...) {
		name, value, _ := strings.Cut(entry, "=")
		t.Setenv(name, value)
	}
	config, err := FromEnvironment(false)
	check(t, err)
	config.Attempts, config.Backoff, config.Stall = 3, time.Millisecond, stall
	client, err := New(config)
	check(t, err)
	return server, client
}

func key(name string) Location { return Location{objectstest.Bucket, name} }

func noise(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	return content
}

func TestFaultsAreRetriedWithABound(t *testing.T) {
	content := noise(1 << 16)
	for name, fault := range map[string]objectstest.Fault{
		"500": objectstest.Reply(500, "InternalError"), "503": objectstest.Reply(503, "SlowDown"), "429": objectstest.Reply(429, "TooManyRequests"),
		"cut": objectstest.Cut, "stall": objectstest.Stall, "silence": objectstest.Silence,
	} {
		t.Run(name, func(t *testing.T) {
			// A busy machine must not look like a stall.
			stall := time.Minute
			if name == "stall" || name == "silence" {
				stall = 400 * time.Millisecond
			}
			server, client := connect(t, stall)
			server.Spoil("^PUT", 1, fault)
			server.Spoil("list-type", 1, fault)
			server.Spoil("^GET /bucket/a", 2, fault)
			check(t, client.Put(t.Context(), key("a"), bytes.NewReader(content), int64(len(content))))
			if names, err := client.Names(t.Context(), key("")); err != nil || !names["a"] {
				t.Fatal(names, err)
			}
			if got, err := client.ReadAll(t.Context(), key("a")); err != nil || !bytes.Equal(got, content) {
				t.Fatalf("%d bytes, %v", len(got), err)
			}
			server.Reset()
			server.Spoil("^GET", objectstest.Always, fault)
			_, err := client.ReadAll(t.Context(), key("a"))
			if asked := len(server.Requests("^GET")); !IsOutage(err) || asked > 3*maxCutsPerAttempt || strings.Contains(err.Error(), objectstest.Token) {
				t.Errorf("%v, after %d requests", err, asked)
			}
		})
	}
}

func TestRefusalsAreNamedAtOnce(t *testing.T) {
	server, client := connect(t, time.Minute)
	server.Spoil("private", objectstest.Always, objectstest.Reply(403, "AccessDenied"))
	for at, want := range map[Location]string{key("private"): "access is denied", key("absent"): "no such key", {"other", "a"}: "no such bucket"} {
		before := len(server.Requests(""))
		_, err := client.Folder(t.Context(), at)
		if err == nil || IsOutage(err) || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), at.String()) || len(server.Requests("")) > before+3 {
			t.Errorf("%s: %v, after %q", at, err, server.Requests("")[before:])
		}
	}
}

func TestAReplacedObjectIsNoMix(t *testing.T) {
	server, client := connect(t, time.Minute)
	server.Put("a", noise(3*blockSize))
	object, err := client.Open(t.Context(), key("a"))
	check(t, err)
	server.Spoil("^GET", 1, func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		if r.Header.Get("If-Match") == "" {
			t.Error("the request pins no ETag")
		}
		defer server.Put("a", make([]byte, 3*blockSize))
		objectstest.Cut(w, r, store)
	})
	_, streamErr := io.ReadAll(object)
	_, rangeErr := object.ReadAt(make([]byte, 1), blockSize)
	for _, err := range []error{streamErr, rangeErr} {
		if !IsOutage(err) || !strings.Contains(err.Error(), "replaced") {
			t.Errorf("got %v", err)
		}
	}
}

func TestSmallReadsShareARange(t *testing.T) {
	server, client := connect(t, time.Minute)
	content := noise(3*blockSize + 5)
	server.Put("a", content)
	object, err := client.Open(t.Context(), key("a"))
	check(t, err)
	const from = 3*blockSize - 9000
	got, err := io.ReadAll(io.NewSectionReader(object, from, blockSize))
	if err != nil || !bytes.Equal(got, content[from:]) || len(server.Requests("^GET")) != 2 || len(server.Requests("bytes=")) != 2 {
		t.Errorf("%d bytes, %v, %q", len(got), err, server.Requests(""))
	}
}

func TestCancellingEndsATransfer(t *testing.T) {
	server, client := connect(t, time.Hour)
	server.Put("a", noise(1000))
	server.Spoil("^GET /bucket/a", objectstest.Always, objectstest.Stall)
	server.Spoil("^PUT|list-type", objectstest.Always, objectstest.Silence)
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	failures := make(chan error)
	go func() { _, err := client.ReadAll(ctx, key("a")); failures <- err }()
	go func() { _, err := client.List(ctx, key("")); failures <- err }()
	go func() { failures <- client.Put(ctx, key("b"), strings.NewReader("b"), 1) }()
	for range 3 {
		if err := <-failures; !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	}
}

func TestLargeObjectsGoInParts(t *testing.T) {
	server, client := connect(t, time.Minute)
	content := noise(2500)
	client.partSize = 1000
	server.Spoil("partNumber=2", 1, objectstest.Reply(503, "SlowDown"))
	check(t, client.Put(t.Context(), key("a"), bytes.NewReader(content), 2500))
	if !bytes.Equal(server.Get("a"), content) || len(server.Requests("partNumber")) != 4 {
		t.Errorf("%d bytes, after %q", len(server.Get("a")), server.Requests(""))
	}
	server.Spoil("partNumber=2", 1, objectstest.Reply(403, "AccessDenied"))
	if err := client.Put(t.Context(), key("b"), bytes.NewReader(content), 2500); !errors.Is(err, fs.ErrPermission) || server.Requests("^DELETE.*uploadId") == nil {
		t.Errorf("%v, after %q", err, server.Requests(""))
	}
}

func TestListingsPage(t *testing.T) {
	server, client := connect(t, time.Minute)
	for i := range 2100 {
		server.Put(fmt.Sprintf("many/%04d", i), []byte{1})
	}
	server.Spoil("continuation-token", 1, objectstest.Reply(503, "SlowDown"))
	folder, err := client.Folder(t.Context(), key("many"))
	check(t, err)
	found, err := fs.ReadDir(folder, ".")
	if err != nil || len(found) != 2100 || found[2099].Name() != "2099" || len(server.Requests("list-type")) != 4 {
		t.Errorf("%d keys, %v, after %q", len(found), err, server.Requests(""))
	}
}

func TestAPrefixIsAFolder(t *testing.T) {
	server, client := connect(t, time.Minute)
	for _, name := range []string{"t/a/x=1/b c.csv", "t/a.csv", "t/_SUCCESS", "t/.a.crc", "t/_temporary/c.csv", "t2/d.csv"} {
		server.Put(name, []byte(name))
	}
	check(t, fstest.TestFS(client.FS(t.Context(), key("t")), "a/x=1/b c.csv", "a.csv", "_SUCCESS"))
}

func TestSmallListedObjectsCostOneRequestEach(t *testing.T) {
	server, client := connect(t, time.Minute)
	content := noise(1000)
	for i := range 100 {
		server.Put(fmt.Sprintf("t/%03d", i), content)
	}
	entries, err := client.List(t.Context(), key("t"))
	check(t, err)
	open := func(entry fs.DirEntry, want []byte) *Object {
		listed, err := entry.Info()
		check(t, err)
		object, err := client.OpenListed(t.Context(), key("t/"+entry.Name()), listed)
		check(t, err)
		if got, err := io.ReadAll(object); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%d bytes, %v", len(got), err)
		}
		check(t, object.Close())
		return object
	}
	server.Reset()
	var opened []*Object
	for _, entry := range entries {
		opened = append(opened, open(entry, content))
	}
	for _, object := range opened {
		_, err := object.ReadAt(make([]byte, 10), 990)
		check(t, err)
	}
	if asked := server.Requests(""); len(asked) != 100 {
		t.Errorf("%d requests: %q", len(asked), asked)
	}
	server.Put("t/000", []byte("newer than the listing"))
	open(entries[0], []byte("newer than the listing"))
}

func TestKeptBlocksAreBoundedByTheirBytes(t *testing.T) {
	_, client := connect(t, time.Minute)
	large, b := client.newObject(t.Context(), key("a"), "", info{size: 2 * keptBytes}), client.blocks
	first := b.find(large, 0)
	for start := int64(blockSize); start < large.Size(); start += blockSize {
		if b.find(large, start); b.find(large, 0) != first {
			t.Fatal("a block in use was let go")
		}
	}
	if b.bytes != keptBytes || len(b.kept) != keptBytes/blockSize || b.recent.Len() != len(b.kept) {
		t.Errorf("%d bytes in %d blocks", b.bytes, len(b.kept))
	}
}

func TestAFailedHeadGivesItsCause(t *testing.T) {
	server, client := connect(t, time.Minute)
	for code, status := range map[string]int{"InvalidToken": 400, "RequestTimeTooSkewed": 403, "SignatureDoesNotMatch": 403} {
		server.Spoil(code, objectstest.Always, objectstest.Reply(status, code))
		_, err := client.Open(t.Context(), key(code))
		if cause := errors.Unwrap(err); cause == nil || !strings.Contains(cause.Error(), code) {
			t.Errorf("%s: %v", code, err)
		}
	}
}

func TestExpiresNeedNotBeADate(t *testing.T) {
	server, client := connect(t, time.Minute)
	server.Put("a", []byte("content"))
	server.Spoil("", objectstest.Always, func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		w.Header().Set("Expires", "0")
		store.ServeHTTP(w, r)
	})
	if got, err := client.ReadAll(t.Context(), key("a")); string(got) != "content" {
		t.Errorf("%q, %v", got, err)
	}
}

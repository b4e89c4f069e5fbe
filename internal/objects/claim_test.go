package objects

import (
	"crypto/md5"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/polyak-solver/polyak/internal/objects/objectstest"
)

func claimRun(t *testing.T, client *Client) *Client {
	claimed, _, err := client.Claim(t.Context(), key("run"))
	check(t, err)
	return claimed
}

func putText(t *testing.T, client *Client, name, text string) error {
	return client.Put(t.Context(), key(name), strings.NewReader(text), int64(len(text)))
}

func TestTheSecondOfTwoWritersIsRefused(t *testing.T) {
	server, client := connect(t, time.Minute)
	server.Put("run/old", []byte("old"))
	first, second := claimRun(t, client), claimRun(t, client)
	for _, name := range []string{"run/old", "run/new"} {
		check(t, putText(t, first, name, "one"))
		check(t, putText(t, first, name, "two"))
		for _, err := range []error{putText(t, second, name, "other"), second.Remove(t.Context(), key(name))} {
			if err == nil || !strings.Contains(err.Error(), "another process") || string(server.Get(name)) != "two" {
				t.Errorf("%s holds %q: %v", name, server.Get(name), err)
			}
		}
		check(t, first.Remove(t.Context(), key(name)))
		check(t, putText(t, first, name, "three"))
	}
}

func TestARemovalSparesWhatAnotherWroteAMomentBefore(t *testing.T) {
	server, client := connect(t, time.Minute)
	server.Put("run/a", []byte("old"))
	server.Put("run/b", []byte("old"))
	claimed := claimRun(t, client)
	server.Spoil("^DELETE.*/a", 1, func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		server.Put("run/a", []byte("other"))
		if r.Header.Get("If-Match") == fmt.Sprintf(`"%x"`, md5.Sum([]byte("old"))) {
			store = refusing(412, "PreconditionFailed")
		}
		store.ServeHTTP(w, r)
	})
	if err := claimed.Remove(t.Context(), key("run/a")); !strings.Contains(fmt.Sprint(err), "another process") || string(server.Get("run/a")) != "other" {
		t.Errorf("it holds %q: %v", server.Get("run/a"), err)
	}
	server.Spoil("^DELETE", 1, objectstest.Reply(501, "NotImplemented"))
	if err := claimed.Remove(t.Context(), key("run/b")); err != nil || server.Get("run/b") != nil {
		t.Errorf("a store with no conditions holds %q: %v", server.Get("run/b"), err)
	}
}

func TestPartsAreJoinedOnACondition(t *testing.T) {
	server, client := connect(t, time.Minute)
	client.partSize = 2
	claimed := claimRun(t, client)
	server.Put("run/a", []byte("other"))
	server.Spoil("^POST.*uploadId", objectstest.Always, func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		if r.Header.Get("If-None-Match") == "*" {
			store = refusing(412, "PreconditionFailed")
		}
		store.ServeHTTP(w, r)
	})
	if err := putText(t, claimed, "run/a", "parts"); !errors.As(err, new(*Failure)) || string(server.Get("run/a")) != "other" {
		t.Errorf("it holds %q: %v", server.Get("run/a"), err)
	}
}

func refusing(status int, code string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { objectstest.Reply(status, code)(w, r, nil) })
}

func TestALoneWriterIsNotRefused(t *testing.T) {
	for name, fault := range map[string]objectstest.Fault{
		"a lost reply": func(_ http.ResponseWriter, r *http.Request, store http.Handler) {
			store.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		},
		"a conflict":    objectstest.Reply(409, "ConditionalRequestConflict"),
		"no conditions": objectstest.Reply(501, "NotImplemented"),
	} {
		server, client := connect(t, time.Minute)
		claimed := claimRun(t, client)
		server.Spoil("^PUT", 1, fault)
		for _, text := range []string{"one", "two"} {
			if err := putText(t, claimed, "run/a", text); err != nil || string(server.Get("run/a")) != text {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

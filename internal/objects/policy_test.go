package objects

import (
	"errors"
	"io/fs"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/polyak-solver/polyak/internal/objects/objectstest"
)

// useEveryRequest writes whole and in parts, reads, lists and removes.
func useEveryRequest(t *testing.T, client *Client) {
	t.Helper()
	client.partSize = 4
	for _, text := range []string{"one", "in parts"} {
		check(t, putText(t, client, "a", text))
		if got, err := client.ReadAll(t.Context(), key("a")); string(got) != text {
			t.Fatalf("%q, %v", got, err)
		}
	}
	_, err := client.List(t.Context(), key(""))
	check(t, errors.Join(err, client.Remove(t.Context(), key("a"))))
}

// hasSigned is what AWS demands of every x-amz- header.
func hasSigned(r *http.Request, name, value string) bool {
	return r.Header.Get(name) == value && (value == "" || regexp.MustCompile(`[=;]`+name+`[;,]`).MatchString(r.Header.Get("Authorization")))
}

func allowing(allows func(*http.Request) bool) objectstest.Fault {
	return func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		if !allows(r) {
			store = refusing(403, "AccessDenied")
		}
		store.ServeHTTP(w, r)
	}
}

func TestRequesterPays(t *testing.T) {
	policy := allowing(func(r *http.Request) bool { return hasSigned(r, "x-amz-request-payer", "requester") })
	server, client := connect(t, time.Minute)
	server.Spoil("", objectstest.Always, policy)
	if _, err := client.List(t.Context(), key("")); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("charges were accepted unasked: %v", err)
	}
	server, client = connect(t, time.Minute, "POLYAK_S3_REQUESTER_PAYS=true")
	server.Spoil("", objectstest.Always, policy)
	useEveryRequest(t, client)
}

func TestEncryptionIsAskedForWhereAnObjectBegins(t *testing.T) {
	for kind, kmsKey := range map[string]string{"AES256": "", "aws:kms": "alias/runs"} {
		server, client := connect(t, time.Minute, "POLYAK_S3_SSE="+kind, "POLYAK_S3_KMS_KEY="+kmsKey)
		server.Spoil("", objectstest.Always, allowing(func(r *http.Request) bool {
			if r.URL.Query().Has("uploads") || r.Method == http.MethodPut && !r.URL.Query().Has("uploadId") {
				return hasSigned(r, "x-amz-server-side-encryption", kind) && hasSigned(r, "x-amz-server-side-encryption-aws-kms-key-id", kmsKey)
			}
			return hasSigned(r, "x-amz-server-side-encryption", "")
		}))
		useEveryRequest(t, client)
	}
}

func TestABucketIsFollowedToItsRegion(t *testing.T) {
	for status, code := range map[int]string{301: "PermanentRedirect", 400: "AuthorizationHeaderMalformed"} {
		server, client := connect(t, time.Minute, "POLYAK_S3_REQUESTER_PAYS=true")
		server.Put("b", []byte("b"))
		server.Spoil("", objectstest.Always, func(w http.ResponseWriter, r *http.Request, store http.Handler) {
			if !strings.Contains(r.Header.Get("Authorization"), "/eu-west-1/s3/") {
				w.Header().Set("X-Amz-Bucket-Region", "eu-west-1")
				store = refusing(status, code)
			}
			store.ServeHTTP(w, r)
		})
		_, err := client.Open(t.Context(), key("b"))
		check(t, err)
		useEveryRequest(t, client)
		if asked := server.Requests("^DELETE"); len(asked) != 1 {
			t.Errorf("the region was forgotten: %q", asked)
		}
	}
}

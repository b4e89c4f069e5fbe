// Package objectstest is an S3 server on loopback, whose replies a test can spoil.
package objectstest

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// The server's one bucket, and the credentials that it wants. It does not check signatures.
const (
	Bucket = "bucket"
	KeyID  = "TESTKEYID"
	Secret = "test-secret-key"
	Token  = "test-session-token"

	ExpiredToken = "test-expired-token"
)

// Fault answers a request in place of the store, which it may call.
type Fault func(w http.ResponseWriter, r *http.Request, store http.Handler)

// Server knows a request by a line such as "GET /bucket/key?query bytes=0-9".
type Server struct {
	URL     string
	t       *testing.T
	backend *s3mem.Backend
	store   http.Handler

	mu       sync.Mutex
	requests []string
	rules    []*rule
}

type rule struct {
	pattern *regexp.Regexp
	left    int
	fault   Fault
}

// Start returns a server that ends with the test.
func Start(t *testing.T) *Server {
	s := &Server{t: t, backend: s3mem.New()}
	if err := s.backend.CreateBucket(Bucket); err != nil {
		t.Fatal(err)
	}
	s.store = gofakes3.New(s.backend).Server()
	listener := httptest.NewServer(http.HandlerFunc(s.serve))
	t.Cleanup(func() {
		listener.CloseClientConnections()
		listener.Close()
	})
	s.URL = listener.URL
	return s
}

// Environment points polyak at this server, whatever the test's own variables are.
func (s *Server) Environment() []string {
	return []string{
		"AWS_ENDPOINT_URL=" + s.URL, "AWS_ENDPOINT_URL_S3=", "AWS_REGION=us-east-1", "AWS_PROFILE=", "AWS_CONFIG_FILE=" + os.DevNull,
		"AWS_ACCESS_KEY_ID=" + KeyID, "AWS_SECRET_ACCESS_KEY=" + Secret, "AWS_SESSION_TOKEN=" + Token,
	}
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	line := strings.TrimSpace(fmt.Sprint(r.Method, " ", r.URL.RequestURI(), " ", r.Header.Get("Range")))
	var fault Fault
	s.mu.Lock()
	s.requests = append(s.requests, line)
	for _, rule := range s.rules {
		if fault == nil && rule.left != 0 && rule.pattern.MatchString(line) {
			fault, rule.left = rule.fault, rule.left-1
		}
	}
	s.mu.Unlock()
	if r.Header.Get("X-Amz-Security-Token") == ExpiredToken {
		fault = Reply(http.StatusBadRequest, "ExpiredToken")
	} else if !strings.Contains(r.Header.Get("Authorization"), "="+KeyID+"/") || r.Header.Get("X-Amz-Security-Token") != Token {
		fault = Reply(http.StatusForbidden, "AccessDenied")
	}
	if fault == nil {
		s.store.ServeHTTP(w, r)
		return
	}
	fault(w, r, s.store)
}

// Always is the count of a fault that never ends.
const Always = -1

// Spoil gives the next requests that match a pattern to a fault. The earliest rule that is left wins.
func (s *Server) Spoil(pattern string, times int, fault Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rules = append(s.rules, &rule{regexp.MustCompile(pattern), times, fault})
}

// Reset forgets the faults and the requests.
func (s *Server) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rules, s.requests = nil, nil
}

// Requests returns those that match a pattern, in order.
func (s *Server) Requests(pattern string) (found []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	matcher := regexp.MustCompile(pattern)
	for _, line := range s.requests {
		if matcher.MatchString(line) {
			found = append(found, line)
		}
	}
	return found
}

// Put stores an object with no request.
func (s *Server) Put(key string, content []byte) {
	headers := map[string]string{"Last-Modified": time.Now().UTC().Format(http.TimeFormat)}
	if _, err := s.backend.PutObject(Bucket, key, headers, bytes.NewReader(content), int64(len(content)), nil); err != nil {
		s.t.Error(err)
	}
}

// Get returns nil for an object that is not there.
func (s *Server) Get(key string) []byte {
	object, err := s.backend.GetObject(Bucket, key, nil)
	if err != nil {
		return nil
	}
	defer object.Contents.Close()
	content, _ := io.ReadAll(object.Contents) // from memory
	return content
}

// Reply is an error whose message gives the credentials away, as a real store's can.
func Reply(status int, code string) Fault {
	return func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(status)
		fmt.Fprintf(w, "<Error><Code>%s</Code><Message>%s %s %s</Message></Error>", code, KeyID, Secret, Token)
	}
}

// Delay answers late.
func Delay(by time.Duration) Fault {
	return func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		time.Sleep(by)
		store.ServeHTTP(w, r)
	}
}

// Silence never answers.
func Silence(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
	_, _ = io.Copy(io.Discard, r.Body)
	<-r.Context().Done()
}

// Cut sends half of the body, and drops the connection.
func Cut(w http.ResponseWriter, r *http.Request, store http.Handler) {
	sendHalf(w, r, store)
	panic(http.ErrAbortHandler)
}

// Stall sends half of the body, and no more.
func Stall(w http.ResponseWriter, r *http.Request, store http.Handler) {
	sendHalf(w, r, store)
	<-r.Context().Done()
}

func sendHalf(w http.ResponseWriter, r *http.Request, store http.Handler) {
	whole := httptest.NewRecorder()
	store.ServeHTTP(whole, r)
	for name, values := range whole.Header() {
		w.Header()[name] = values
	}
	w.WriteHeader(whole.Code)
	_, _ = w.Write(whole.Body.Bytes()[:whole.Body.Len()/2])
	_ = http.NewResponseController(w).Flush()
}

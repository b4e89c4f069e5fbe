//go:build unix

package e2e

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

// solveThrough runs a worker and a coordinator with the same flags, and returns the worker's log.
func solveThrough(t *testing.T, env string, flags ...string) string {
	data := example("wdbc.csv")
	worker := startCommand(t, exec.Command(binary, slices.Concat([]string{"worker", data, "--exit-after-run"}, flags)...), env)
	startCommand(t, exec.Command(binary, slices.Concat([]string{"solve", "auc", data, "--out", t.TempDir()}, flags)...), env).finish(0)
	return worker.finish(0)
}

func TestABrokerThatWantsTheTLSHandshakeFirst(t *testing.T) {
	t.Parallel()
	flags := certificate(t)
	config := must(server.GenTLSConfig(&server.TLSConfigOpts{CertFile: flags[3], KeyFile: flags[5]}))
	s := startServer(t, &server.Options{Port: -1, TLS: true, TLSConfig: config, TLSTimeout: 5, TLSHandshakeFirst: true})
	solveThrough(t, "NATS_CA="+flags[1], "--nats", s.ClientURL())
	solveThrough(t, "NATS_CA="+flags[1], "--nats", s.ClientURL(), "--tls-first")
}

func TestATokenAsTheUserAndATrailingComma(t *testing.T) {
	t.Parallel()
	_, address := startBroker(t, "127.0.0.1:0", "--token", secret)
	solveThrough(t, "NATS_USER="+secret, "--nats", "nats://"+address+", ")
}

func TestAWebsocketProxyThatAnswers503IsTriedAgain(t *testing.T) {
	t.Parallel()
	s := startServer(t, &server.Options{Port: -1, Websocket: server.WebsocketOpts{Host: "127.0.0.1", Port: -1, NoTLS: true}})
	behind := httputil.NewSingleHostReverseProxy(must(url.Parse(strings.Replace(s.WebsocketURL(), "ws:", "http:", 1))))
	var asked atomic.Int64
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if asked.Add(1) <= 6 {
			http.Error(w, "no upstream", http.StatusServiceUnavailable)
		} else {
			behind.ServeHTTP(w, r)
		}
	}))
	defer front.Close()
	if log := solveThrough(t, "A=1", "--nats", strings.Replace(front.URL, "http:", "ws:", 1)); !strings.Contains(log, "websocket") {
		t.Errorf("the worker does not say why it waited:\n%s", log)
	}
}

func TestAWorkerSaysWhyItCannotConnect(t *testing.T) {
	t.Parallel()
	broker, address := startBroker(t, "127.0.0.1:0")
	broker.kill()
	start(t, "worker", example("wdbc.csv"), "--nats", address).await("waiting for the broker.*connection refused")
}

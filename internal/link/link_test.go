package link

import (
	"errors"
	"net"
	"testing"
)

func TestAHostNameWithTLSInItIsWaitedFor(t *testing.T) {
	if !worthRetrying(&net.OpError{Op: "dial", Err: &net.DNSError{Name: "nats-tls.invalid", Err: "no such host"}}) {
		t.Error("the name was taken for a TLS failure")
	}
	if worthRetrying(&net.OpError{Op: "remote error", Err: errors.New("tls: bad certificate")}) {
		t.Error("a refused certificate would be tried for ever")
	}
}

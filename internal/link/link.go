// Package link opens the NATS connection of a coordinator or worker.
package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
)

const retryEvery = 200 * time.Millisecond

// Link is a connection that reconnects for as long as it is allowed to.
type Link struct {
	*nats.Conn
	// Broken receives the cause once the connection is closed for good.
	Broken  chan error
	secrets *strings.Replacer
}

// Name is this process as others see it in their logs.
func Name() string {
	host, _ := os.Hostname()
	return fmt.Sprintf("%s:%d", host, os.Getpid())
}

// Printable makes a peer's text safe for a terminal, and bounds it.
func Printable(text string) string {
	const limit = 4000
	if len(text) > limit {
		text = text[:limit] + "…"
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) || r == '\n' {
			return r
		}
		return ' '
	}, text)
}

// Redact checks a list of server URLs, and returns it without credentials.
func Redact(urls string) (string, error) {
	shown, _, err := parse(urls)
	return shown, err
}

func parse(urls string) (shown string, secrets []string, err error) {
	var servers []string
	for server := range strings.SplitSeq(urls, ",") {
		if server = strings.TrimSpace(server); !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		// The parser's own error would quote the URL, and with it any password.
		u, err := url.Parse(server)
		if err != nil || u.Hostname() == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") || u.User == nil && strings.Contains(urls, "@") && u.Port() == "" ||
			u.Scheme != "nats" && u.Scheme != "tls" && u.Scheme != "ws" && u.Scheme != "wss" {
			return "", nil, errors.New("the NATS URL is malformed: it must look like nats://host:4222, with any password percent-encoded")
		}
		if password, ok := u.User.Password(); ok {
			secrets = append(secrets, password)
		} else if u.User != nil {
			secrets = append(secrets, u.User.Username())
		}
		servers = append(servers, u.Scheme+"://"+u.Host)
	}
	return strings.Join(servers, ","), secrets, nil
}

// Dial connects, waiting up to patience for a broker that is not up yet, or for ever
// if that is 0. A broker that answers and refuses is an error at once.
func Dial(ctx context.Context, urls string, extra []nats.Option, patience time.Duration, log *zap.Logger) (*Link, error) {
	shown, secrets, err := parse(urls)
	if err != nil {
		return nil, err
	}
	var pairs []string
	for _, secret := range secrets {
		if secret != "" {
			pairs = append(pairs, secret, "***")
		}
	}
	l := &Link{Broken: make(chan error, 1), secrets: strings.NewReplacer(pairs...)}
	options := append(l.options(log), extra...)
	for began, told := time.Now(), false; ; told = true {
		if l.Conn, err = nats.Connect(urls, options...); err == nil {
			return l, nil
		}
		if !worthRetrying(err) {
			return nil, fmt.Errorf("the broker at %s: %s", shown, l.explain(err))
		}
		if patience > 0 && time.Since(began) > patience {
			return nil, fmt.Errorf("no broker answered at %s within %v: %s", shown, patience, l.explain(err))
		}
		if !told {
			log.Info("waiting for the broker", zap.String("url", shown))
		}
		select {
		case <-time.After(retryEvery):
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

func (l *Link) options(log *zap.Logger) []nats.Option {
	return []nats.Option{
		nats.Name("polyak " + Name()),
		nats.MaxReconnects(-1), nats.ReconnectWait(retryEvery), nats.ReconnectJitter(retryEvery/4, retryEvery/4),
		nats.ReconnectBufSize(-1), // what was said while away is stale, and rounds are repeated anyway
		nats.PingInterval(time.Second), nats.MaxPingsOutstanding(4),
		nats.FlusherTimeout(5 * time.Second),
		nats.WriteBufferSize(1), // write from the caller, and spare each message a wake-up
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			log.Warn("lost the broker; reconnecting", zap.String("cause", l.explain(err)))
		}),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("reconnected to the broker") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errors.Is(err, nats.ErrPermissionViolation) {
				l.fail(err)
			}
			log.Warn("NATS error", zap.String("cause", l.explain(err)))
		}),
		nats.ClosedHandler(func(conn *nats.Conn) { l.fail(conn.LastError()) }),
	}
}

func (l *Link) fail(cause error) {
	select {
	case l.Broken <- fmt.Errorf("the broker ended the connection: %s", l.explain(cause)):
	default:
	}
}

func (l *Link) explain(err error) string {
	if err == nil {
		return "closed"
	}
	text := l.secrets.Replace(err.Error())
	if strings.Contains(strings.ToLower(text), "authorization") {
		text += ": the credentials are wrong or missing"
	}
	return text
}

func worthRetrying(err error) bool {
	var certificate *tls.CertificateVerificationError
	var network *net.OpError
	var lookup *net.DNSError
	if errors.As(err, &certificate) || strings.Contains(err.Error(), "tls") {
		return false
	}
	return errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF) || errors.As(err, &network) || errors.As(err, &lookup)
}

// InProcess reports whether the broker is inside this process, where no outsider can reach it.
func (l *Link) InProcess() bool { return l.Opts.InProcessServer != nil }

// Send publishes a message and does not mind if it is lost: the protocol repeats what matters.
func (l *Link) Send(subject string, message []byte) { _ = l.Publish(subject, message) }

// Close sends what is pending, if the broker is there, and closes the connection.
func (l *Link) Close() {
	if l.IsConnected() {
		_ = l.FlushTimeout(time.Second)
	}
	l.Conn.Close()
}

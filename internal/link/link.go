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
	"sync/atomic"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/internal/cluster"
)

const (
	retryEvery = 200 * time.Millisecond
	// The cause of a failure to connect is logged when it changes, but not more often than this.
	explainEvery = 5 * time.Second
)

var errMalformed = errors.New("the NATS URL is malformed: it must look like nats://host:4222, with any password percent-encoded")

// Link is a connection that reconnects for as long as it is allowed to.
type Link struct {
	*nats.Conn
	// Broken receives the cause once the connection is closed for good.
	Broken  chan error
	secrets *strings.Replacer
	log     *zap.Logger
}

// Name is this process as others see it in their logs.
func Name() string {
	host, _ := os.Hostname()
	return fmt.Sprintf("%s:%d", host, os.Getpid())
}

// Redact checks a list of server URLs, and returns it without credentials.
func Redact(urls string) (string, error) {
	shown, _, err := parse(urls)
	return shown, err
}

func parse(urls string) (shown string, secrets []string, err error) {
	var servers []string
	for server := range strings.SplitSeq(urls, ",") {
		// nats.go passes over an empty entry too.
		if server = strings.TrimSuffix(strings.TrimSpace(server), "/"); server == "" {
			continue
		} else if !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		// The parser's own error would quote the URL, and with it any password.
		u, err := url.Parse(server)
		if err != nil || u.Hostname() == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") || u.User == nil && strings.Contains(urls, "@") && u.Port() == "" ||
			u.Scheme != "nats" && u.Scheme != "tls" && u.Scheme != "ws" && u.Scheme != "wss" {
			return "", nil, errMalformed
		}
		if password, ok := u.User.Password(); ok {
			secrets = append(secrets, password)
		} else if u.User != nil {
			secrets = append(secrets, u.User.Username())
		}
		servers = append(servers, u.Scheme+"://"+u.Host)
	}
	if servers == nil {
		return "", nil, errMalformed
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
	l := &Link{Broken: make(chan error, 1), secrets: strings.NewReplacer(pairs...), log: log}
	options := append(l.options(log), extra...)
	var told time.Time
	for began, cause := time.Now(), ""; ; {
		if l.Conn, err = connect(urls, options); err == nil {
			return l, nil
		}
		if !worthRetrying(err) {
			return nil, fmt.Errorf("the broker at %s: %s", shown, l.explain(err))
		}
		if patience > 0 && time.Since(began) > patience {
			return nil, fmt.Errorf("no broker answered at %s within %v: %s", shown, patience, l.explain(err))
		}
		if l.explain(err) != cause && time.Since(told) > explainEvery {
			cause, told = l.explain(err), time.Now()
			log.Info("waiting for the broker", zap.String("url", shown), zap.String("cause", cause))
		}
		select {
		case <-time.After(retryEvery):
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// dialer keeps the last failure, which nats.go words only as "no servers available".
type dialer struct {
	net.Dialer
	failure atomic.Pointer[error]
}

func (d *dialer) Dial(network, address string) (net.Conn, error) {
	conn, err := d.Dialer.Dial(network, address)
	if err != nil {
		d.failure.Store(&err)
		return nil, err
	}
	return quicken(conn), nil
}

// connect begins with the TLS handshake if the broker says nothing, as one with handshake_first does.
func connect(urls string, options []nats.Option) (*nats.Conn, error) {
	d := &dialer{Dialer: net.Dialer{Timeout: nats.DefaultTimeout}}
	options = append([]nats.Option{nats.SetCustomDialer(d)}, options...)
	conn, err := nats.Connect(urls, options...)
	if silence := new(net.OpError); errors.As(err, &silence) && silence.Op == "read" && (silence.Timeout() || errors.Is(err, syscall.ECONNRESET)) || errors.Is(err, io.EOF) {
		if conn, tlsErr := nats.Connect(urls, append(options, nats.TLSHandshakeFirst())...); tlsErr == nil || isRefusal(tlsErr) {
			return conn, tlsErr
		}
	}
	if failure := d.failure.Load(); failure != nil && errors.Is(err, nats.ErrNoServers) {
		err = *failure
	}
	return conn, err
}

func (l *Link) options(log *zap.Logger) []nats.Option {
	var cause string
	var told time.Time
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
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
			if l.explain(err) != cause && time.Since(told) > explainEvery {
				cause, told = l.explain(err), time.Now()
				log.Warn("cannot reconnect yet", zap.String("cause", cause))
			}
		}),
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

// isRefusal reports an answer that no waiting will change: either side has turned down the other's certificate or credentials.
func isRefusal(err error) bool {
	alert := new(net.OpError)
	return errors.As(err, new(*tls.CertificateVerificationError)) || errors.As(err, &alert) && alert.Op == "remote error" ||
		errors.Is(err, nats.ErrAuthorization) || strings.Contains(strings.ToLower(err.Error()), "authorization violation")
}

func worthRetrying(err error) bool {
	// nats.go has no error value for a websocket upgrade that is answered otherwise, as by a proxy whose broker is down.
	return !isRefusal(err) && (strings.Contains(err.Error(), "invalid websocket connection") || errors.Is(err, nats.ErrNoServers) ||
		errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.As(err, new(*net.OpError)) || errors.As(err, new(*net.DNSError)))
}

// InProcess reports whether the broker is inside this process, where no outsider can reach it.
func (l *Link) InProcess() bool { return l.Opts.InProcessServer != nil }

// State is what the machines need to know of the connection.
func (l *Link) State() cluster.Link {
	return cluster.Link{Connected: l.IsConnected(), MaxPayload: int(l.MaxPayload()), Broker: l.ConnectedServerId()}
}

// Log writes a machine's note.
func (l *Link) Log(note cluster.Note) {
	level, fields := zap.InfoLevel, []zap.Field(nil)
	if note.Trouble {
		level = zap.WarnLevel
	}
	for _, field := range [][2]string{{"worker", note.Who}, {"reason", note.Reason}} {
		if field[1] != "" {
			fields = append(fields, zap.String(field[0], field[1]))
		}
	}
	l.log.Log(level, note.What, fields...)
}

// Send publishes a message and does not mind if it is lost: the protocol repeats what matters.
func (l *Link) Send(subject string, message []byte) { _ = l.Publish(subject, message) }

// Close sends what is pending, if the broker is there, and closes the connection.
func (l *Link) Close() {
	if l.IsConnected() {
		_ = l.FlushTimeout(time.Second)
	}
	l.Conn.Close()
}

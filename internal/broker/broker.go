// Package broker runs nats-server inside this process.
package broker

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
)

// Config describes a broker. The zero value opens no socket.
type Config struct {
	Listen                      string // host:port; port 0 picks a free one
	Token, User, Password, NKey string // NKey is a user's public key
	Cert, Key, CA               string // with CA, clients must show a certificate from it
	Insecure                    bool
}

// Broker is a running server.
type Broker struct{ server *server.Server }

// Options checks the configuration and turns it into the server's.
func (c Config) Options() (*server.Options, error) {
	options := &server.Options{NoSigs: true, DontListen: c.Listen == ""}
	if c.Listen == "" {
		return options, nil
	}
	host, portText, err := net.SplitHostPort(c.Listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return nil, fmt.Errorf("listen is %q: it must be host:port", c.Listen)
	}
	options.Host, options.Port = host, cmp.Or(int(port), server.RANDOM_PORT)

	methods := 0
	for _, credential := range []string{c.Token, c.User, c.NKey} {
		if credential != "" {
			methods++
		}
	}
	loopback := host == "localhost" || net.ParseIP(host).IsLoopback()
	switch {
	case methods > 1:
		return nil, errors.New("give only one of a token, a user and password, and an nkey")
	case (c.User == "") != (c.Password == ""):
		return nil, errors.New("a user and a password go together")
	case (c.Cert == "") != (c.Key == "") || c.CA != "" && c.Cert == "":
		return nil, errors.New("TLS needs both --tls-cert and --tls-key")
	case !loopback && methods == 0 && c.CA == "" && !c.Insecure:
		return nil, fmt.Errorf("listening on %s would let anyone who can reach it read and change your runs: "+
			"set credentials (such as NATS_TOKEN), or pass --insecure", c.Listen)
	}
	options.Authorization, options.Username, options.Password = c.Token, c.User, c.Password
	if c.NKey != "" {
		options.Nkeys = []*server.NkeyUser{{Nkey: c.NKey}}
	}
	if c.Cert != "" {
		options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.Cert, KeyFile: c.Key, CaFile: c.CA, Verify: c.CA != ""})
		options.TLS, options.TLSVerify, options.TLSTimeout = true, c.CA != "", 5
	}
	return options, err
}

// Start returns once the broker accepts clients.
func Start(options *server.Options, log *zap.Logger) (*Broker, error) {
	s, err := server.NewServer(options)
	if err != nil {
		return nil, err
	}
	// The server reports a busy port through its logger alone.
	relay := &logRelay{log.Sugar(), make(chan error, 1)}
	s.SetLogger(relay, false, false)
	s.Start()
	for began := time.Now(); !s.ReadyForConnections(time.Millisecond); {
		select {
		case err = <-relay.fatal:
		default:
			if time.Since(began) > 10*time.Second {
				err = errors.New("it did not start within 10s")
			}
		}
		if err != nil {
			s.Shutdown()
			return nil, fmt.Errorf("the broker: %w", err)
		}
	}
	return &Broker{s}, nil
}

// URL is where a listening broker can be reached.
func (b *Broker) URL() string { return b.server.ClientURL() }

// InProcess makes a connection reach this broker with no socket. Its writes get no deadline, whose timer
// would wake a thread for each message: this broker cannot freeze unless the writer does too.
func (b *Broker) InProcess() nats.Option {
	return func(o *nats.Options) error {
		o.InProcessServer, o.FlusherTimeout = b.server, 0
		return nil
	}
}

// Close stops the broker.
func (b *Broker) Close() {
	b.server.Shutdown()
	b.server.WaitForShutdown()
}

type logRelay struct {
	*zap.SugaredLogger
	fatal chan error
}

func (*logRelay) Noticef(string, ...any) {}
func (*logRelay) Tracef(string, ...any)  {}

func (l *logRelay) Fatalf(format string, args ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, args...):
	default:
	}
}

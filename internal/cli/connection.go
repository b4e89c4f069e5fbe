package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/internal/link"
	"github.com/polyak-solver/polyak/messages"
)

// credentials are the flags of the NATS connection. The environment is read late, so
// that --help never shows a secret as a default.
type credentials struct {
	token, user, password, creds, nkey, cert, key, ca string
	tlsFirst                                          bool
}

type credentialFlag struct {
	target                *string
	name, variable, usage string
}

func (c *credentials) flags() []credentialFlag {
	return []credentialFlag{
		{&c.token, "token", "NATS_TOKEN", "a shared token"},
		{&c.user, "user", "NATS_USER", "a user name; with no password, a token"},
		{&c.password, "password", "NATS_PASSWORD", "the user's password"},
		{&c.creds, "creds", "NATS_CREDS", "a credentials `file`"},
		{&c.nkey, "nkey", "NATS_NKEY", "a `file` with an nkey seed; the broker also takes a public key"},
		{&c.cert, "tls-cert", "NATS_CERT", "this side's certificate `file`"},
		{&c.key, "tls-key", "NATS_KEY", "the `file` with that certificate's key"},
		{&c.ca, "tls-ca", "NATS_CA", "a `file` of authorities that must have signed the other side's certificate"},
	}
}

func (c *credentials) names() []string {
	names := []string{"tls-first"}
	for _, f := range c.flags() {
		names = append(names, f.name)
	}
	return names
}

func (c *credentials) group() group {
	return group{"Security (other users of a machine can see flags, so prefer the variables)", func(flags *pflag.FlagSet) {
		for _, f := range c.flags() {
			flags.StringVar(f.target, f.name, "", f.usage+" ($"+f.variable+")")
		}
		flags.BoolVar(&c.tlsFirst, "tls-first", false, "begin with the TLS handshake; a client finds that out by itself, in 2 s ($NATS_TLSFIRST)")
	}}
}

// readEnvironment fills in what no flag gave. A flag for one way of logging in overrides the variables of the others.
func (c *credentials) readEnvironment() {
	given := *c
	defer c.takeUserForToken()
	if first, _ := strconv.ParseBool(os.Getenv("NATS_TLSFIRST")); first {
		c.tlsFirst = true
	}
	for _, f := range c.flags() {
		*f.target = cmp.Or(*f.target, os.Getenv(f.variable))
	}
	if given.token+given.user+given.password+given.creds+given.nkey == "" {
		return
	}
	c.token, c.creds, c.nkey = given.token, given.creds, given.nkey
	if given.user+given.password == "" {
		c.user, c.password = "", ""
	}
}

// takeUserForToken follows the nats tool, for which a user with no password is a token.
func (c *credentials) takeUserForToken() {
	if c.user != "" && c.password == "" && c.token == "" {
		c.token, c.user = c.user, ""
	}
}

func (c *credentials) options() ([]nats.Option, error) {
	c.readEnvironment()
	switch {
	case (c.user == "") != (c.password == ""):
		return nil, errors.New("a user and a password go together")
	case (c.cert == "") != (c.key == ""):
		return nil, errors.New("--tls-cert and --tls-key go together")
	}
	for _, f := range c.flags()[3:] {
		// The value stays out of the message: it may be a secret in place of its file.
		if _, err := os.ReadFile(*f.target); *f.target != "" && err != nil {
			return nil, fmt.Errorf("the file of --%s or %s cannot be read: %w", f.name, f.variable, errors.Unwrap(err))
		}
	}
	var options []nats.Option
	for value, option := range map[*string]nats.Option{
		&c.token: nats.Token(c.token), &c.user: nats.UserInfo(c.user, c.password), &c.creds: nats.UserCredentials(c.creds),
		&c.cert: nats.ClientCert(c.cert, c.key), &c.ca: nats.RootCAs(c.ca),
	} {
		if *value != "" {
			options = append(options, option)
		}
	}
	if c.tlsFirst {
		options = append(options, nats.TLSHandshakeFirst())
	}
	if c.nkey != "" {
		option, err := nats.NkeyOptionFromSeed(c.nkey)
		if err != nil {
			return nil, fmt.Errorf("--nkey: %w", err)
		}
		options = append(options, option)
	}
	probe := nats.GetDefaultOptions()
	for _, option := range options {
		if err := option(&probe); err != nil {
			return nil, err
		}
	}
	return options, nil
}

// checkConnection refuses what could never connect, and returns the options to log in with.
func checkConnection(url, job string, c *credentials) ([]nats.Option, error) {
	_, jobErr := messages.ParseJob(job)
	_, urlErr := link.Redact(url)
	options, err := c.options()
	return options, errors.Join(jobErr, urlErr, err)
}

// natsURL is --nats or, if that was not given, NATS_URL.
func natsURL(flags *pflag.FlagSet, given string) string {
	if flags.Changed("nats") {
		return given
	}
	return os.Getenv("NATS_URL")
}

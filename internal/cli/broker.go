package cli

import (
	"errors"
	"os"

	"github.com/nats-io/nkeys"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/internal/broker"
)

func newBroker() *cobra.Command {
	var config broker.Config
	var c credentials
	cmd := &cobra.Command{
		Use:   "broker",
		Short: "Run a NATS broker for a cluster",
		Long:  "Run a NATS broker. Beyond loopback it needs credentials, or --insecure.",
		Example: `  polyak broker
  NATS_TOKEN=... polyak broker --listen 0.0.0.0:4222`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if err := refuse(cmd.Flags(), "by this broker: run nats-server for accounts, JWTs and TLS first", "creds", "tls-first"); err != nil {
				return err
			}
			if config.Listen == "" {
				return errors.New("--listen is empty: it must be host:port")
			}
			c.readEnvironment()
			config.Token, config.User, config.Password, config.Cert, config.Key, config.CA = c.token, c.user, c.password, c.cert, c.key, c.ca
			if config.NKey, err = publicKey(c.nkey); err != nil {
				return err
			}
			return runBroker(config)
		},
	}
	addGroups(cmd, group{"Listening", func(flags *pflag.FlagSet) {
		flags.StringVar(&config.Listen, "listen", "127.0.0.1:4222", "the `host:port`; port 0 picks a free one")
		flags.BoolVar(&config.Insecure, "insecure", false, "listen beyond loopback with no credentials")
	}}, c.group())
	return cmd
}

func runBroker(config broker.Config) error {
	options, err := config.Options()
	if err != nil {
		return err
	}
	ctx, stop := interruptible()
	defer stop()
	screen := newConsole()
	b, err := broker.Start(options, screen.Logger)
	if err != nil {
		return failed(err)
	}
	defer b.Close()
	screen.Info("the broker is listening", zap.String("url", b.URL()))
	<-ctx.Done()
	return nil
}

// publicKey takes a user's public nkey, or the file of its seed.
func publicKey(given string) (string, error) {
	if given == "" || nkeys.IsValidPublicUserKey(given) {
		return given, nil
	}
	text, _ := os.ReadFile(given)
	pair, err := nkeys.ParseDecoratedUserNKey(text)
	if err != nil {
		return "", errors.New("--nkey must be a user's public key, or a readable file with its seed")
	}
	defer pair.Wipe()
	return pair.PublicKey()
}

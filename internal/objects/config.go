package objects

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/minio/minio-go/v7/pkg/encrypt"
)

// Config says which store to use, as whom, and how patiently.
type Config struct {
	Host   string
	Secure bool
	Region string // that is tried first
	Keys   Keys   // with none, requests are anonymous
	// InstanceRole takes credentials from the machine's metadata service, in place of Keys.
	InstanceRole bool

	Encryption    encrypt.ServerSide // nil leaves it to the bucket
	RequesterPays bool

	Attempts int           // at each request
	Backoff  time.Duration // the first pause between them, which then doubles
	Stall    time.Duration // how long a transfer may make no progress
}

// Keys are static credentials.
type Keys struct{ ID, Secret, Token string }

// FromEnvironment reads the AWS_* variables and the shared credentials file. It makes no request.
func FromEnvironment(instanceRole bool) (config Config, err error) {
	config = Config{
		Region: cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION")), InstanceRole: instanceRole,
		Attempts: 6, Backoff: 200 * time.Millisecond, Stall: 20 * time.Second,
	}
	if err = cmp.Or(config.findEndpoint(), config.findEncryption(), config.findPayer()); err == nil && !instanceRole {
		config.Keys, err = findKeys()
	}
	return config, err
}

func (c *Config) findEndpoint() error {
	for _, variable := range []string{"AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"} {
		text := os.Getenv(variable)
		if text == "" {
			continue
		}
		u, err := url.Parse(text)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || u.RawQuery != "" || strings.Trim(u.Path, "/") != "" {
			return fmt.Errorf("%s must be http://HOST[:PORT] or https://HOST[:PORT], with no path or credentials", variable)
		}
		c.Host, c.Secure, c.Region = u.Host, u.Scheme == "https", cmp.Or(c.Region, "us-east-1")
		return nil
	}
	switch c.Secure = true; {
	case c.Region == "":
		c.Host = "s3.amazonaws.com"
	case strings.HasPrefix(c.Region, "cn-"):
		c.Host = "s3." + c.Region + ".amazonaws.com.cn"
	default:
		c.Host = "s3." + c.Region + ".amazonaws.com"
	}
	return nil
}

func (c *Config) findEncryption() (err error) {
	switch kind, key := os.Getenv("POLYAK_S3_SSE"), os.Getenv("POLYAK_S3_KMS_KEY"); {
	case kind == "aws:kms", kind == "" && key != "":
		c.Encryption, err = encrypt.NewSSEKMS(key, nil)
	case key != "":
		err = errors.New("POLYAK_S3_KMS_KEY needs POLYAK_S3_SSE to be aws:kms, or unset")
	case kind == "AES256":
		c.Encryption = encrypt.NewSSE()
	case kind != "":
		err = errors.New("POLYAK_S3_SSE must be AES256 or aws:kms")
	}
	return err
}

func (c *Config) findPayer() (err error) {
	if c.RequesterPays, err = strconv.ParseBool(cmp.Or(os.Getenv("POLYAK_S3_REQUESTER_PAYS"), "false")); err != nil {
		return errors.New("POLYAK_S3_REQUESTER_PAYS must be true or false")
	}
	return nil
}

func findKeys() (Keys, error) {
	keys := Keys{os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY"), os.Getenv("AWS_SESSION_TOKEN")}
	if keys.complete() {
		return keys, nil
	} else if keys.ID != "" || keys.Secret != "" {
		return Keys{}, errors.New("AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY must be set together")
	}
	path, profile := os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), os.Getenv("AWS_PROFILE")
	if home, err := os.UserHomeDir(); path == "" && err == nil {
		path = filepath.Join(home, ".aws", "credentials")
	}
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Keys{}, fmt.Errorf("reading the shared credentials: %w", err)
	}
	if keys = keysOf(string(text), cmp.Or(profile, "default")); !keys.complete() && (profile != "" || keys != Keys{}) {
		return Keys{}, fmt.Errorf("profile %q in %s must have aws_access_key_id and aws_secret_access_key", cmp.Or(profile, "default"), path)
	}
	return keys, nil
}

func (k Keys) complete() bool { return k.ID != "" && k.Secret != "" }

// keysOf takes static keys alone: a profile's other sources run programs and contact other hosts.
func keysOf(file, profile string) Keys {
	values, section := map[string]string{}, ""
	for line := range strings.Lines(strings.TrimPrefix(file, "\ufeff")) {
		if header, ok := strings.CutPrefix(strings.TrimSpace(line), "["); ok {
			section, _, _ = strings.Cut(header, "]")
		} else if name, value, ok := strings.Cut(line, "="); ok && strings.TrimSpace(section) == profile {
			values[strings.ToLower(strings.TrimSpace(name))] = strings.TrimSpace(value)
		}
	}
	return Keys{values["aws_access_key_id"], values["aws_secret_access_key"], values["aws_session_token"]}
}

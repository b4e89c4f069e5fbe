package objects

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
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
	// FromProfile takes credentials from the shared files, and again whenever they expire.
	FromProfile bool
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

// FromEnvironment reads the variables and the shared files of AWS. It makes no request, and runs no program.
func FromEnvironment(instanceRole bool) (Config, error) {
	shared, unreadable := readProfile()
	config := Config{
		Region: cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"), shared.settings["region"]), InstanceRole: instanceRole,
		Attempts: 6, Backoff: 200 * time.Millisecond, Stall: 20 * time.Second,
	}
	err := cmp.Or(config.findEndpoint(shared), config.findEncryption(), config.findPayer())
	if err == nil && !instanceRole {
		err = config.findKeys(shared, unreadable)
	}
	return config, err
}

func (c *Config) findEndpoint(shared profile) error {
	for _, setting := range []struct{ name, text string }{
		{"AWS_ENDPOINT_URL_S3", os.Getenv("AWS_ENDPOINT_URL_S3")},
		{"AWS_ENDPOINT_URL", os.Getenv("AWS_ENDPOINT_URL")},
		{fmt.Sprintf("the endpoint_url of profile %q", shared.name), shared.endpoint},
	} {
		if setting.text == "" {
			continue
		}
		u, err := url.Parse(setting.text)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || u.RawQuery != "" || strings.Trim(u.Path, "/") != "" {
			return fmt.Errorf("%s must be http://HOST[:PORT] or https://HOST[:PORT], with no path or credentials", setting.name)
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

// findKeys minds a shared file that is unreadable only if the variables have no keys.
func (c *Config) findKeys(shared profile, unreadable error) error {
	c.Keys = Keys{os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY"), os.Getenv("AWS_SESSION_TOKEN")}
	if c.Keys.complete() {
		return nil
	} else if c.Keys.ID != "" || c.Keys.Secret != "" {
		return errors.New("AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY must be set together")
	}
	keys, command, err := shared.credentials()
	c.Keys, c.FromProfile = keys, keys.complete() || command != ""
	return cmp.Or(unreadable, err)
}

func (k Keys) complete() bool { return k.ID != "" && k.Secret != "" }

func (c *Config) isAnonymous() bool { return !c.Keys.complete() && !c.FromProfile && !c.InstanceRole }

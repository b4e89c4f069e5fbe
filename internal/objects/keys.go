package objects

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
)

const (
	processPatience = time.Minute
	renewalMargin   = 5 * time.Minute
)

// profileKeys provides a profile's credentials, and reads it again when they expire.
// The library's provider would also contact other hosts, and splits a command at every space.
type profileKeys struct {
	latest atomic.Pointer[Keys]
	due    time.Time // zero if only the store can tell
}

func (p *profileKeys) IsExpired() bool { return !p.due.IsZero() && time.Now().After(p.due) }

func (p *profileKeys) Retrieve() (credentials.Value, error) { return p.RetrieveWithCredContext(nil) }

func (p *profileKeys) RetrieveWithCredContext(*credentials.CredContext) (credentials.Value, error) {
	keys, expires, err := currentKeys()
	if err != nil && p.latest.Load() == nil {
		return credentials.Value{}, &Failure{refused, err.Error()}
	} else if err != nil { // a file may be half rewritten
		return credentials.Value{}, &Failure{transient, "renewing the credentials: " + err.Error()}
	}
	p.latest.Store(&keys)
	p.due = time.Time{}
	if left := time.Until(expires); left > 0 {
		p.due = expires.Add(-min(renewalMargin, left/2))
	}
	return credentials.Value{AccessKeyID: keys.ID, SecretAccessKey: keys.Secret, SessionToken: keys.Token, SignerType: credentials.SignatureV4}, nil
}

func currentKeys() (keys Keys, expires time.Time, err error) {
	p, err := readProfile()
	if err != nil {
		return keys, expires, err
	}
	keys, command, err := p.credentials()
	if command != "" {
		if keys, expires, err = runCredentialProcess(command); err != nil {
			err = fmt.Errorf("the credential_process of profile %q: %w", p.name, err)
		}
	} else if err == nil && !keys.complete() {
		err = fmt.Errorf("profile %q has lost its keys", p.name)
	}
	return keys, expires, err
}

// runCredentialProcess repeats neither the command nor its output, as both may hold secrets.
func runCredentialProcess(command string) (Keys, time.Time, error) {
	ctx, cancel := context.WithTimeout(context.Background(), processPatience)
	defer cancel()
	shell, flag := "/bin/sh", "-c"
	if runtime.GOOS == "windows" {
		shell, flag = "cmd.exe", "/C"
	}
	cmd := exec.CommandContext(ctx, shell, flag, command)
	cmd.Stderr, cmd.WaitDelay = os.Stderr, time.Second
	output, err := cmd.Output()
	if err != nil {
		return Keys{}, time.Time{}, causeOr(ctx, err)
	}
	var printed struct {
		Version                                    int
		AccessKeyID, SecretAccessKey, SessionToken string
		Expiration                                 time.Time
	}
	err = json.Unmarshal(output, &printed)
	keys := Keys{printed.AccessKeyID, printed.SecretAccessKey, printed.SessionToken}
	if err != nil || printed.Version != 1 || !keys.complete() {
		return Keys{}, time.Time{}, errors.New("it must print JSON with Version 1, AccessKeyId and SecretAccessKey")
	}
	return keys, printed.Expiration, nil
}

//go:build unix

package objects

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/polyak-solver/polyak/internal/objects/objectstest"
)

func connectByProfile(t *testing.T, config string) (*objectstest.Server, *Client) {
	return connect(t, time.Minute, "AWS_ACCESS_KEY_ID=", "AWS_SECRET_ACCESS_KEY=", "AWS_SHARED_CREDENTIALS_FILE="+os.DevNull, "AWS_CONFIG_FILE="+config)
}

func TestExpiredKeysAreReadAgain(t *testing.T) {
	config := filepath.Join(t.TempDir(), "config")
	issue := func(token string) {
		check(t, os.WriteFile(config, fmt.Appendf(nil, "[default]\naws_access_key_id=%s\naws_secret_access_key=%s\naws_session_token=%s\n", objectstest.KeyID, objectstest.Secret, token), 0o600))
	}
	issue(objectstest.ExpiredToken)
	server, client := connectByProfile(t, config)
	server.Put("a", []byte("content"))
	if _, err := client.ReadAll(t.Context(), key("a")); err == nil || !strings.Contains(err.Error(), "credentials have expired") {
		t.Errorf("got %v", err)
	}
	issue(objectstest.Token)
	if got, err := client.ReadAll(t.Context(), key("a")); string(got) != "content" {
		t.Errorf("%q, %v", got, err)
	}
}

func TestACredentialProcessRunsWhenItsKeysAreDue(t *testing.T) {
	config, printed := filepath.Join(t.TempDir(), "config"), filepath.Join(t.TempDir(), "the keys")
	check(t, os.WriteFile(config, fmt.Appendf(nil, "[default]\ncredential_process = cat %q\n", printed), 0o600))
	issue := func(version int, token string) {
		check(t, os.WriteFile(printed, fmt.Appendf(nil, `{"Version": %d, "AccessKeyId": %q, "SecretAccessKey": %q, "SessionToken": %q, "Expiration": %q}`,
			version, objectstest.KeyID, objectstest.Secret, token, time.Now().Add(time.Hour).Format(time.RFC3339)), 0o600))
	}
	_, client := connectByProfile(t, config)
	issue(2, objectstest.Token)
	if err := putText(t, client, "a", "a"); err == nil || IsOutage(err) || !strings.Contains(err.Error(), "credential_process") || strings.Contains(err.Error(), objectstest.Secret) {
		t.Errorf("got %v", err)
	}
	issue(1, objectstest.Token)
	check(t, putText(t, client, "a", "a"))
	issue(1, "next")
	check(t, putText(t, client, "a", "a"))
	if left := time.Until(client.shared.due); left <= 0 || left > time.Hour-renewalMargin {
		t.Errorf("the keys are due in %v", left)
	}
	client.shared.due = time.Now().Add(-time.Second)
	if err := putText(t, client, "a", "a"); err == nil || client.shared.latest.Load().Token != "next" {
		t.Errorf("the keys were not renewed: %v", err)
	}
}

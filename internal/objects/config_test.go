package objects

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// No client is made here, so no endpoint is contacted.
func TestEnvironment(t *testing.T) {
	file := filepath.Join(t.TempDir(), "credentials")
	check(t, os.WriteFile(file, []byte("[default]\naws_access_key_id = a\naws_secret_access_key = b=\n# aws_session_token = no\n"+
		"[other]\r\naws_access_key_id=c\r\naws_secret_access_key=d\r\naws_session_token=e\r\n"), 0o600))
	settings := filepath.Join(t.TempDir(), "config")
	check(t, os.WriteFile(settings, []byte("[profile other]\nregion = ap-south-1\n[profile program]\ncredential_process = hidden\n[profile role]\nrole_arn = hidden\n"+
		"[profile own]\nregion = r\ns3 =\n  region = inner\nservices = local\naws_access_key_id = i\naws_secret_access_key = j\n"+
		"[services local]\ns3 =\n  endpoint_url = http://127.0.0.1:1\nsts =\n  endpoint_url = http://127.0.0.1:3\n"), 0o600))
	for _, c := range []struct {
		variables, host, region, failure string
		keys                             Keys
	}{
		{"", "s3.amazonaws.com", "", "", Keys{"a", "b=", ""}},
		{"PROFILE=other DEFAULT_REGION=eu-west-1", "s3.eu-west-1.amazonaws.com", "eu-west-1", "", Keys{"c", "d", "e"}},
		{"REGION=cn-north-1 DEFAULT_REGION=x SHARED_CREDENTIALS_FILE=absent", "s3.cn-north-1.amazonaws.com.cn", "cn-north-1", "", Keys{}},
		{"ENDPOINT_URL=http://127.0.0.1:1/ ACCESS_KEY_ID=f SECRET_ACCESS_KEY=g SESSION_TOKEN=h", "127.0.0.1:1", "us-east-1", "", Keys{"f", "g", "h"}},
		{"ENDPOINT_URL=http://127.0.0.1:1 ENDPOINT_URL_S3=https://127.0.0.1:2", "127.0.0.1:2", "us-east-1", "", Keys{"a", "b=", ""}},
		{variables: "ENDPOINT_URL=http://me:hidden@127.0.0.1:1", failure: "AWS_ENDPOINT_URL must be"},
		{variables: "SECRET_ACCESS_KEY=hidden", failure: "set together"},
		{"PROFILE=other", "s3.ap-south-1.amazonaws.com", "ap-south-1", "", Keys{"c", "d", "e"}},
		{"PROFILE=own", "127.0.0.1:1", "r", "", Keys{"i", "j", ""}},
		{"PROFILE=program", "s3.amazonaws.com", "", "", Keys{}},
		{variables: "PROFILE=role", failure: `profile "role" has role_arn`},
		{variables: "PROFILE=absent", failure: `profile "absent" must have`},
	} {
		t.Run(c.variables, func(t *testing.T) {
			for _, entry := range os.Environ() {
				if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "AWS_") {
					t.Setenv(name, "")
				}
			}
			t.Setenv("AWS_SHARED_CREDENTIALS_FILE", file)
			t.Setenv("AWS_CONFIG_FILE", settings)
			for entry := range strings.FieldsSeq(c.variables) {
				name, value, _ := strings.Cut(entry, "=")
				t.Setenv("AWS_"+name, value)
			}
			got, err := FromEnvironment(false)
			if c.failure != "" {
				if err == nil || !strings.Contains(err.Error(), c.failure) || strings.Contains(err.Error(), "hidden") {
					t.Errorf("got %v, want %q", err, c.failure)
				}
			} else if err != nil || got.Host != c.host || got.Region != c.region || got.Keys != c.keys || got.InstanceRole || got.Secure == (c.host == "127.0.0.1:1") {
				t.Errorf("got %+v, %v", got, err)
			}
		})
	}
}

func TestAProfileMayHaveQuotesAndColons(t *testing.T) {
	got := sectionOf("[profile 'my team']\nregion: r\nendpoint_url = http://127.0.0.1:1\n", "profile my team")
	if got["region"] != "r" || got["endpoint_url"] != "http://127.0.0.1:1" {
		t.Errorf("got %v", got)
	}
}

func TestBadURLsAreNotRepeated(t *testing.T) {
	for _, url := range []string{"s3://", "s3:///hidden", "s3://id:hidden@bucket/key", "s3://id:hid/den@bucket/key"} {
		if _, err := Parse(url); err == nil || strings.Contains(err.Error(), "hid") {
			t.Errorf("%s: %v", url, err)
		}
	}
}

package objects

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
)

// profile is what ~/.aws/config and ~/.aws/credentials say under one name. The second comes first.
type profile struct {
	name     string
	named    bool // by AWS_PROFILE
	settings map[string]string
	endpoint string
}

func readProfile() (profile, error) {
	p := profile{name: cmp.Or(os.Getenv("AWS_PROFILE"), "default"), named: os.Getenv("AWS_PROFILE") != ""}
	config, configErr := readSharedFile("AWS_CONFIG_FILE", "config")
	secrets, secretsErr := readSharedFile("AWS_SHARED_CREDENTIALS_FILE", "credentials")
	if p.settings = sectionOf(config, "profile "+p.name); len(p.settings) == 0 && p.name == "default" {
		p.settings = sectionOf(config, p.name)
	}
	own := sectionOf(secrets, p.name)
	if own["aws_access_key_id"] != "" {
		delete(p.settings, "aws_session_token") // it belongs to other keys
	}
	maps.Copy(p.settings, own)
	p.endpoint = cmp.Or(sectionOf(config, "services "+p.settings["services"])["s3.endpoint_url"], p.settings["endpoint_url"])
	return p, cmp.Or(configErr, secretsErr)
}

func readSharedFile(variable, name string) (string, error) {
	path := os.Getenv(variable)
	if home, err := os.UserHomeDir(); path == "" && err == nil {
		path = filepath.Join(home, ".aws", name)
	}
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("reading the shared %s: %w", name, err)
	}
	return strings.TrimPrefix(string(text), "\ufeff"), nil
}

// unquoted drops the quotes that the AWS CLI puts around a name with spaces.
var unquoted = strings.NewReplacer(`"`, "", "'", "")

// sectionOf calls a setting that is indented under an empty one "outer.inner".
func sectionOf(file, wanted string) map[string]string {
	values, section, outer, outerIndent := map[string]string{}, "", "", 0
	for line := range strings.Lines(file) {
		text, indent := strings.TrimSpace(line), len(line)-len(strings.TrimLeft(line, " \t"))
		if header, ok := strings.CutPrefix(text, "["); ok {
			header, _, _ = strings.Cut(header, "]")
			section, outer = strings.Join(strings.Fields(unquoted.Replace(header)), " "), ""
			continue
		}
		at := strings.IndexAny(text, "=:")
		if at < 0 || section != unquoted.Replace(wanted) || text[0] == '#' || text[0] == ';' {
			continue
		}
		name, value := strings.ToLower(strings.TrimSpace(text[:at])), strings.TrimSpace(text[at+1:])
		switch {
		case outer != "" && indent > outerIndent:
			values[outer+"."+name] = value
		case value == "":
			outer, outerIndent = name, indent
		default:
			values[name], outer = value, ""
		}
	}
	return values
}

// credentials gives the profile's keys, or else the command that prints them. With neither, requests are anonymous.
func (p profile) credentials() (keys Keys, command string, err error) {
	keys = Keys{p.settings["aws_access_key_id"], p.settings["aws_secret_access_key"], p.settings["aws_session_token"]}
	if keys.complete() {
		return keys, "", nil
	} else if command = p.settings["credential_process"]; command != "" {
		return Keys{}, command, nil
	}
	for _, source := range []string{"role_arn", "sso_session", "sso_start_url"} {
		if p.settings[source] != "" && p.named {
			return Keys{}, "", fmt.Errorf("profile %q has %s, which polyak does not follow: use a profile with `credential_process = aws configure export-credentials --profile %[1]s`", p.name, source)
		}
	}
	if p.named || keys != (Keys{}) {
		err = fmt.Errorf("profile %q must have aws_access_key_id and aws_secret_access_key, or credential_process, in the shared credentials or config", p.name)
	}
	return Keys{}, "", err
}

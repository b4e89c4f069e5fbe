//go:build unix

package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"io"
	"math/big"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

const secret = "s3cr3t-Zq"

// certificate returns the flags of a certificate for loopback that is its own authority.
func certificate(t *testing.T) []string {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	save := func(kind string, content []byte) string {
		return write(t, "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content})))
	}
	cert := save("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)))
	return []string{"--tls-ca", cert, "--tls-cert", cert, "--tls-key", save("EC PRIVATE KEY", must(x509.MarshalECPrivateKey(key)))}
}

func nkey(t *testing.T) []string {
	return []string{"--nkey", write(t, "seed", string(must(must(nkeys.CreateUser()).Seed())))}
}

// checkLogin solves with the right flags, and expects both roles to be refused with the wrong ones.
func checkLogin(t *testing.T, url string, right, wrong []string, cause string) {
	data, out := example("wdbc.csv"), t.TempDir()
	worker, solve := []string{"worker", data, "--nats", url, "--exit-after-run"}, []string{"solve", "auc", data, "--nats", url, "--out", out}
	var logs []string
	for _, role := range [][]string{worker, solve} {
		log := start(t, slices.Concat(role, wrong)...).finish(1)
		if logs = append(logs, log); !strings.Contains(log, cause) || strings.Contains(log, "waiting for the broker") {
			t.Errorf("%s was not refused at once for %q", role[0], cause)
		}
	}
	serving := start(t, slices.Concat(worker, right)...)
	logs = append(logs, start(t, slices.Concat(solve, right)...).finish(0), serving.finish(0))
	for _, path := range must(filepath.Glob(filepath.Join(out, "*"))) {
		logs = append(logs, string(must(os.ReadFile(path))))
	}
	if strings.Contains(strings.Join(logs, ""), secret) {
		t.Error("a secret leaked")
	}
}

func TestEachWayToLogIn(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		right, wrong []string
		cause        string
	}{
		"token":             {[]string{"--token", secret}, []string{"--token", secret + "x"}, "credentials are wrong"},
		"password":          {[]string{"--user", "u", "--password", secret}, nil, "credentials are wrong or missing"},
		"nkey":              {nkey(t), nkey(t), "credentials are wrong"},
		"unknown authority": {certificate(t), certificate(t), "certificate"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, address := startBroker(t, "127.0.0.1:0", c.right...)
			checkLogin(t, address, c.right, c.wrong, c.cause)
		})
	}
}

func TestACredentialsFile(t *testing.T) {
	t.Parallel()
	operator, account, accounts := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), &server.MemAccResolver{}
	check(t, accounts.Store(must(account.PublicKey()), must(jwt.NewAccountClaims(must(account.PublicKey())).Encode(operator))))
	s := must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: -1, NoSigs: true, TrustedKeys: []string{must(operator.PublicKey())}, AccountResolver: accounts}))
	s.Start()
	t.Cleanup(s.Shutdown)
	s.ReadyForConnections(patience)
	creds := func(signer nkeys.KeyPair) []string {
		user := must(nkeys.CreateUser())
		token := must(jwt.NewUserClaims(must(user.PublicKey())).Encode(signer))
		return []string{"--creds", write(t, "user.creds", string(must(jwt.FormatUserConfig(token, must(user.Seed())))))}
	}
	checkLogin(t, s.ClientURL(), creds(account), creds(must(nkeys.CreateAccount())), "credentials are wrong")
}

func TestCredentialsInTheURLAndTheEnvironment(t *testing.T) {
	t.Parallel()
	_, address := startBroker(t, "127.0.0.1:0", "--token", secret)
	data, out := example("wdbc.csv"), t.TempDir()
	worker := startCommand(t, exec.Command(binary, "worker", data, "--exit-after-run"), "NATS_URL="+address, "NATS_TOKEN="+secret)
	all := start(t, "solve", "auc", data, "--nats", "nats://"+secret+"@"+address, "--out", out).finish(0) + worker.finish(0) +
		start(t, "worker", data, "--nats", "nats://u:"+secret+"%zz@"+address).finish(2) +
		start(t, "worker", data, "-token="+secret).finish(2) +
		startCommand(t, exec.Command(binary, "worker", "--help"), "NATS_TOKEN="+secret).finish(0) +
		string(must(os.ReadFile(filepath.Join(out, "result.json"))))
	if strings.Contains(all, secret) {
		t.Error("a secret leaked")
	}
}

func get(t *testing.T, url string) (int, string) {
	t.Helper()
	response, err := http.Get(url)
	check(t, err)
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

func TestMetricsAndHealthWhenTheBrokerComesLast(t *testing.T) {
	t.Parallel()
	j := newJob(t, "logistic", sparseData(t, 3000, narrow), "--max-iter", "7")
	broker, address := startBroker(t, "127.0.0.1:0")
	broker.kill()
	p := startProxy(t, address, 20)
	roles := map[string]*process{
		"polyak_worker_rounds_total 19": start(t, "worker", j.shards, "--nats", address, "--metrics", "127.0.0.1:0"),
		"polyak_workers 1":              j.solve("--nats", p.address, "--metrics", "127.0.0.1:0"),
	}
	base := func(role *process) string { return role.await(`(http://\S+)/metrics`)[1] }
	for _, role := range roles {
		role.await("waiting for the broker")
		if status, _ := get(t, base(role)+"/healthz"); status != http.StatusServiceUnavailable {
			t.Errorf("health is %d with no broker", status)
		}
	}
	startBroker(t, address)
	p.awaitHold(t)
	for want, role := range roles {
		eventually(t, "health", func() bool {
			status, _ := get(t, base(role)+"/healthz")
			return status == http.StatusOK
		})
		if _, body := get(t, base(role)+"/metrics"); !strings.Contains(body, want+"\n") {
			t.Errorf("no %q in\n%s", want, body)
		}
	}
	p.release()
	j.verify(roles["polyak_workers 1"])
}

package state

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// restrictedUser has exactly the rights that docs/configuration.md lists.
const restrictedUser = "user ann on >hunter2 ~test:* " +
	"+ping +info +select +scan +eval +evalsha +type +get +set +hget +hset +hlen +expire +persist +rename +unlink"

// server is a real redis-server process on a loopback port.
type server struct {
	address, port string
	kill          func()
}

func startRedis(t testing.TB, config ...string) server { return start(t, nil, config) }

// start runs a server with these lines of configuration. PORT in a line is its port, and BUS a spare.
func start(t testing.TB, flags, config []string) server {
	t.Helper()
	binary, err := exec.LookPath("redis-server")
	if err != nil {
		t.Skip("redis-server is not installed")
	}
	var log strings.Builder
	for range 3 { // another process may take a free port first
		port, dir := freePort(t), t.TempDir()
		text := strings.Join(append([]string{"bind 127.0.0.1", "port PORT", `save ""`}, config...), "\n")
		text = strings.NewReplacer(" PORT", " "+port, " BUS", " "+freePort(t)).Replace(text)
		must(t, os.WriteFile(filepath.Join(dir, "redis.conf"), []byte(text), 0o600))
		cmd := exec.Command(binary, append([]string{"./redis.conf"}, flags...)...)
		cmd.Dir = dir
		output, err := cmd.StdoutPipe()
		must(t, err)
		cmd.Stderr = cmd.Stdout
		must(t, cmd.Start())
		kill := sync.OnceFunc(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
		t.Cleanup(kill)
		for lines := bufio.NewScanner(output); lines.Scan(); {
			fmt.Fprintln(&log, lines.Text())
			if strings.Contains(lines.Text(), "Ready to accept") || strings.Contains(lines.Text(), "+monitor") {
				go func() { _, _ = io.Copy(io.Discard, output) }()
				return server{"127.0.0.1:" + port, port, kill}
			}
		}
	}
	t.Fatalf("redis-server did not start:\n%s", &log)
	return server{}
}

func freePort(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

func eventually(t *testing.T, what string, reached func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !reached(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for " + what)
		}
	}
}

func TestOutOfMemory(t *testing.T) {
	f := open(t, Options{URL: "redis://" + startRedis(t, "maxmemory 12mb").address})
	f.chunkSize, f.batchChunks = wire.ChunkSize, batchChunks
	token := f.put(testKey, 2<<20)
	wantPlainError(t, f.Save(t.Context(), testKey, token, Checkpoint{}, writing(noise(16<<20))), "raise maxmemory")
	f.want(testKey, 2<<20)
	f.put(testKey, 2<<20+1)

	// With no room at all, a new owner can still claim and restore.
	f.do("CONFIG", "SET", "maxmemory", "1")
	token = f.claim(testKey)
	wantPlainError(t, f.Save(t.Context(), testKey, token, Checkpoint{}, writing(noise(10))), "raise maxmemory")
	f.want(testKey, 2<<20+1)
}

func TestTLSWithCredentials(t *testing.T) {
	// httptest has a certificate for 127.0.0.1.
	web := httptest.NewTLSServer(nil)
	web.Close()
	key, err := x509.MarshalPKCS8PrivateKey(web.TLS.Certificates[0].PrivateKey)
	must(t, err)
	file := filepath.Join(t.TempDir(), "server.pem")
	must(t, os.WriteFile(file, append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: web.Certificate().Raw}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...), 0o600))
	trust := &tls.Config{RootCAs: x509.NewCertPool()}
	trust.RootCAs.AddCert(web.Certificate())

	s := startRedis(t, "port 0", "tls-port PORT", "tls-cert-file "+file, "tls-key-file "+file, "tls-auth-clients no",
		"user default off", restrictedUser)
	f := open(t, Options{URL: "rediss://ann:hunter2@" + s.address + "/1", TLS: trust})
	must(t, f.Ping(t.Context()))
	f.put(testKey, 450)
	must(t, f.edit(9).change(t.Context(), 8))
	must(t, f.Load(t.Context(), testKey, discard))
	if keys, err := f.List(t.Context(), testKey.Monitor); len(keys) != 1 || err != nil {
		t.Errorf("got %v, %v", keys, err)
	}
	if policy, err := f.EvictionPolicy(t.Context()); policy != "noeviction" || err != nil {
		t.Errorf("got %q, %v", policy, err)
	}
	must(t, f.Delete(t.Context(), testKey))

	wantPlainError(t, open(t, Options{URL: "rediss://ann:hunter2@" + s.address}).Ping(t.Context()), "certificate")
	wantPlainError(t, open(t, Options{URL: "rediss://ann:wrong@" + s.address, TLS: trust}).Ping(t.Context()), "check the user name")
}

func TestAServerThatQuotesThePasswordIsNotQuoted(t *testing.T) {
	s := startRedis(t, `rename-command AUTH ""`, `rename-command HELLO ""`)
	err := open(t, Options{URL: "redis://:hunter2@" + s.address}).Ping(t.Context())
	wantPlainError(t, err, "***")
	if strings.Contains(err.Error(), "hunter2") {
		t.Error(err)
	}
}

func TestSentinelFailover(t *testing.T) {
	t.Parallel()
	master := startRedis(t, "requirepass data", "repl-diskless-sync-delay 0")
	replica := startRedis(t, "requirepass data", "masterauth data", "replicaof 127.0.0.1 "+master.port)
	behind := open(t, Options{URL: "redis://:data@" + replica.address})
	eventually(t, "the replica", func() bool {
		return strings.Contains(behind.do("INFO", "replication").(string), "master_link_status:up")
	})
	sentinel := start(t, []string{"--sentinel"}, []string{
		"requirepass watch", "sentinel monitor main 127.0.0.1 " + master.port + " 1", "sentinel auth-pass main data",
		"sentinel down-after-milliseconds main 1000", "sentinel failover-timeout main 3000",
	})
	f := open(t, Options{URL: "redis+sentinel://:data@" + sentinel.address + "/main", SentinelPassword: "watch"})
	token := f.put(testKey, 450)
	eventually(t, "the copy", func() bool { return behind.Load(t.Context(), testKey, discard) == nil })
	watch := open(t, Options{URL: "redis://:watch@" + sentinel.address})
	eventually(t, "Sentinel to know the replica", func() bool {
		return strings.Contains(fmt.Sprint(watch.do("SENTINEL", "REPLICAS", "main")), "master-link-status ok")
	})

	wantPlainError(t, f.Save(t.Context(), testKey, token, Checkpoint{}, func(w io.Writer) error {
		_, _ = w.Write(noise(300))
		master.kill()
		return io.ErrClosedPipe
	}), "closed pipe")
	eventually(t, "the failover", func() bool { return f.Load(t.Context(), testKey, discard) == nil })
	if c, err := f.Peek(t.Context(), testKey); c.Offset != 450 || err != nil {
		t.Errorf("after the failover: got %+v, %v", c, err)
	}
	must(t, f.Save(t.Context(), testKey, token, Checkpoint{Offset: 250}, writing(noise(250))))
	behind.want(testKey, 250)
}

func TestCluster(t *testing.T) {
	t.Parallel()
	var nodes []fixture
	var addresses []string
	for i, policy := range []string{"noeviction", "allkeys-lru", "volatile-lru"} {
		s := startRedis(t, "cluster-enabled yes", "cluster-port BUS", "maxmemory-policy "+policy,
			restrictedUser+" +cluster|slots +command +asking")
		node := open(t, Options{URL: "redis://" + s.address})
		node.do("CLUSTER", "ADDSLOTSRANGE", i*16384/3, (i+1)*16384/3-1)
		for _, other := range nodes {
			other.do("CLUSTER", "MEET", "127.0.0.1", s.port, node.do("CONFIG", "GET", "cluster-port").([]any)[1])
		}
		nodes, addresses = append(nodes, node), append(addresses, s.address)
	}
	for _, node := range nodes {
		eventually(t, "the cluster", func() bool { return strings.Contains(node.do("CLUSTER", "INFO").(string), "cluster_state:ok") })
	}

	f := open(t, Options{URL: "redis+cluster://" + strings.Join(addresses[:2], ",")})
	must(t, f.Ping(t.Context()))
	testListAndDelete(t, f)
	for partition := range 12 {
		key := Key{"servers", "worker", partition}
		old := f.put(key, 450)
		f.put(key, 250)
		wantError(t, f.Save(t.Context(), key, old, Checkpoint{}, writing(nil)), ErrFenced)
		f.want(key, 250)
	}
	for i, node := range nodes {
		if node.do("DBSIZE") == int64(0) {
			t.Errorf("node %d holds nothing", i)
		}
	}
	if policy, err := f.EvictionPolicy(t.Context()); policy != "allkeys-lru" || err != nil {
		t.Errorf("got %q, %v; want the most harmful policy", policy, err)
	}
	restricted := open(t, Options{URL: "redis+cluster://ann:hunter2@" + addresses[0]})
	restricted.put(testKey, 10)
	must(t, restricted.edit(9).change(t.Context(), 8))
	must(t, restricted.Load(t.Context(), testKey, discard))
	if keys, err := restricted.List(t.Context(), testKey.Monitor); len(keys) != 12 || err != nil {
		t.Errorf("got %v, %v", keys, err)
	}

	_, err0 := nodes[0].Claim(t.Context(), testKey)
	_, err1 := nodes[1].Claim(t.Context(), testKey)
	wantPlainError(t, errors.Join(err0, err1), "redis+cluster://")
}

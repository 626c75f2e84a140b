package testservers

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
)

// Redis is a real redis-server that belongs to one test and ends with it.
type Redis struct {
	Addr string // host:port
	URL  string // redis://host:port
	Dir  string // its working directory, which a restart keeps

	process *process
}

// StartRedis returns once the server accepts connections. It saves nothing unless args, such as
// "--appendonly", "yes", say so. It skips the test if redis-server is not installed.
func StartRedis(t testing.TB, args ...string) *Redis {
	t.Helper()
	if _, err := exec.LookPath("redis-server"); err != nil {
		t.Skip("needs redis-server, which is not on the PATH")
	}
	port, dir := freePort(t), t.TempDir()
	config := filepath.Join(dir, "redis.conf") // a sentinel must have a file to rewrite
	if err := os.WriteFile(config, []byte("save \"\"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	command := append([]string{"redis-server", config, "--bind", "127.0.0.1", "--port", strconv.Itoa(port), "--dir", dir}, args...)
	r := &Redis{Addr: loopback(port), URL: "redis://" + loopback(port), Dir: dir}
	r.process = newProcess(t, filepath.Join(dir, "redis.log"), command...)
	r.Start()
	return r
}

// Kill ends the server with SIGKILL.
func (r *Redis) Kill() { r.process.kill() }

// Start starts a killed server on its old port, and returns once it accepts connections.
func (r *Redis) Start() {
	r.process.start()
	r.process.await(func() bool {
		conn, err := net.Dial("tcp", r.Addr)
		return err == nil && conn.Close() == nil
	})
}

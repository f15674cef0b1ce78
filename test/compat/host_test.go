//go:build linux

package compat

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// host is a folder in which programs run, with a card and nothing of the user's environment.
type host struct {
	t         *testing.T
	dir       string
	env       []string
	cardSpeed atomic.Int64 // times that of 48 kHz stereo
}

func newHost(t *testing.T) *host {
	t.Helper()
	must(t, build())
	h := &host{t: t, dir: t.TempDir()}
	h.env = []string{
		"HOME=" + h.dir, "ALSA_CONFIG_PATH=" + h.path("alsa.conf"), "LD_LIBRARY_PATH=" + os.Getenv("LD_LIBRARY_PATH"),
		// PortAudio must find no sound server.
		"JACK_NO_START_SERVER=1", "JACK_DEFAULT_SERVER=" + filepath.Base(shared), "PULSE_SERVER=unix:" + h.path("pulse"),
	}
	h.cardSpeed.Store(1)
	h.plugCard()
	return h
}

func (h *host) path(name string) string { return filepath.Join(h.dir, name) }

func (h *host) write(name string, data []byte) {
	h.t.Helper()
	must(h.t, os.MkdirAll(filepath.Dir(h.path(name)), 0o700))
	must(h.t, os.WriteFile(h.path(name), data, 0o600))
}

// restore copies one of the release's files into a folder of the host.
func (h *host) restore(name, folder string) {
	h.t.Helper()
	h.write(filepath.Join(folder, filepath.Base(name)), read(h.t, release, name))
}

// process is a program that has been started.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr *os.File
	ended          chan struct{}
}

// start runs a command line until the test ends. Its words are parted by spaces, and extra holds
// those that may have one. Leading words of the form NAME=value are variables, as in a shell.
func (h *host) start(line string, extra ...string) *process {
	h.t.Helper()
	words := append(strings.Fields(line), extra...)
	env := append([]string{}, h.env...)
	for strings.Contains(words[0], "=") {
		env, words = append(env, words[0]), words[1:]
	}
	p := &process{t: h.t, ended: make(chan struct{}), stdout: h.scratch(), stderr: h.scratch()}
	p.cmd = exec.CommandContext(h.t.Context(), filepath.Join(shared, words[0]), words[1:]...)
	p.cmd.Dir, p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = h.dir, env, p.stdout, p.stderr
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	started := make(chan error)
	go func() {
		defer close(p.ended)
		// A null card can spin, so the program must not get real-time priority. It inherits the
		// limit and this thread's capabilities, and the thread ends with the goroutine.
		runtime.LockOSThread()
		_ = unix.Prctl(unix.PR_CAPBSET_DROP, unix.CAP_SYS_NICE, 0, 0, 0) // only root can, and only root needs to
		err := unix.Setrlimit(unix.RLIMIT_RTPRIO, &unix.Rlimit{})
		if err == nil {
			err = p.cmd.Start()
		}
		started <- err
		_ = p.cmd.Wait() // ProcessState tells
	}()
	must(h.t, <-started)
	h.t.Cleanup(func() {
		<-p.ended
		if h.t.Failed() && p.cmd.ProcessState.ExitCode() < 0 {
			h.t.Logf("the log of %s:\n%s", words[0], p.log())
		}
	})
	return p
}

func (h *host) scratch() *os.File {
	f, err := os.CreateTemp(h.dir, "output")
	must(h.t, err)
	h.t.Cleanup(func() { f.Close() })
	return f
}

func (p *process) log() string { return string(read(p.t, p.stderr.Name())) }

// wait returns the exit status.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(patience):
		p.t.Fatalf("%v does not end", p.cmd.Args)
	}
	return p.cmd.ProcessState.ExitCode()
}

// output waits for the program to succeed, and returns what it printed.
func (p *process) output() []byte {
	p.t.Helper()
	if status := p.wait(); status != 0 {
		p.t.Fatalf("%v ended with status %d: %s", p.cmd.Args, status, p.log())
	}
	return read(p.t, p.stdout.Name())
}

// stop ends the program as a service manager does, and returns what it printed.
func (p *process) stop() []byte {
	p.t.Helper()
	must(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	return p.output()
}

// refuses checks that the program ends with status 1, and a last line that holds the word.
func (p *process) refuses(word string) {
	p.t.Helper()
	status := p.wait()
	lines := strings.Split(strings.TrimSpace(p.log()), "\n")
	if last := lines[len(lines)-1]; status != 1 || !strings.Contains(last, word) {
		p.t.Errorf("%v with %v: status %d and %q; want 1 and a mention of %q", p.cmd.Args[1:], p.variables(), status, last, word)
	}
}

func (p *process) variables() (own []string) {
	for _, v := range p.cmd.Env {
		if strings.HasPrefix(v, "CLOCKLINK_") {
			own = append(own, v)
		}
	}
	return own
}

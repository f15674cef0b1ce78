package bench

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

// Program is a process on the bench. It is killed when the test ends, or when the test's own process
// dies. If the test failed, the end of what it printed is logged.
type Program struct {
	bench     *Bench
	args, env []string
	home      string
	terminal  bool

	cmd    *exec.Cmd
	done   chan struct{}
	mayEnd bool
	starts int
	spent  time.Duration // processor time before the last Restart
}

// Start runs one of the four programs, or any command, in the run's folder and with a home of its own.
// The card is the only one that it sees, and may be nil. The command is split at spaces. Each further
// argument is a value that is printed as one word, or a []string.
func (b *Bench) Start(c *Card, command string, args ...any) *Program {
	b.t.Helper()
	return b.start(c, false, command, args)
}

// StartOnTerminal is Start with a terminal for the standard error. Stderr returns what was sent to it.
func (b *Bench) StartOnTerminal(c *Card, command string, args ...any) *Program {
	b.t.Helper()
	return b.start(c, true, command, args)
}

func (b *Bench) start(c *Card, terminal bool, command string, args []any) *Program {
	b.t.Helper()
	p := &Program{bench: b, args: strings.Fields(command), terminal: terminal}
	if strings.HasPrefix(command, "clock") {
		p.args[0] = filepath.Join(programs(), p.args[0])
	}
	for _, arg := range args {
		if words, ok := arg.([]string); ok {
			p.args = append(p.args, words...)
		} else {
			p.args = append(p.args, fmt.Sprint(arg))
		}
	}
	var err error
	p.home, err = os.MkdirTemp(b.dir, "home")
	b.must(err)
	alsa := os.DevNull
	if c != nil {
		alsa = b.Path(c.Name + "/alsa.conf")
	}
	p.env = []string{
		"HOME=" + p.home, "TMPDIR=" + p.home, "XDG_RUNTIME_DIR=" + p.home, "ALSA_CONFIG_PATH=" + alsa,
		"PATH=" + os.Getenv("PATH"), "LD_LIBRARY_PATH=" + os.Getenv("LD_LIBRARY_PATH"),
		// PortAudio looks for sound servers, and is not to find the user's.
		"JACK_NO_START_SERVER=1", "JACK_DEFAULT_SERVER=" + filepath.Base(p.home), "PULSE_SERVER=unix:" + p.home + "/pulse",
	}
	p.start()
	b.programs = append(b.programs, p)
	b.t.Cleanup(func() {
		p.Kill()
		if b.t.Failed() {
			const most = 3000
			printed := p.Stdout() + p.Stderr()
			b.t.Logf("%s printed:\n%s", strings.Join(p.args, " "), printed[max(0, len(printed)-most):])
		}
	})
	return p
}

// Serve is Start for clockmaster, clockslave or clockplay. It gives the program its card, a status page
// and a JSON log. A --device among the arguments overrides that.
func (b *Bench) Serve(c *Card, command string, args ...any) *Program {
	b.t.Helper()
	name, flags, _ := strings.Cut(command, " ")
	return b.Start(c, name+" --device "+c.Name+" --http 127.0.0.1:0 --log-format json "+flags, args...)
}

// Executable returns the path of one of the four programs, for a command that is to run it.
func Executable(name string) string { return filepath.Join(programs(), name) }

func (p *Program) name() string { return filepath.Base(p.args[0]) }

func (p *Program) start() {
	p.bench.t.Helper()
	output := func(name string) *os.File {
		file, err := os.OpenFile(filepath.Join(p.home, name), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
		p.bench.must(err)
		return file
	}
	stdout, stderr := output("stdout"), output("stderr")
	if p.terminal {
		stderr = p.terminalTo(stderr)
	}
	defer stdout.Close()
	defer stderr.Close()
	cmd, started, done := exec.Command(p.args[0], p.args[1:]...), make(chan error), make(chan struct{})
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = p.bench.dir, p.env, stdout, stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	go func() {
		// Pdeathsig comes when the thread that forked ends, so that thread is kept for as long as the child.
		runtime.LockOSThread()
		defer close(done)
		started <- cmd.Start()
		_ = cmd.Wait() // Wait and Stop tell the status
	}()
	p.bench.must(<-started)
	p.cmd, p.done, p.mayEnd = cmd, done, false
	p.starts++
}

// terminalTo returns a wide terminal, whose screen is copied to a file until it is hung up.
func (p *Program) terminalTo(file *os.File) *os.File {
	screen, tty, err := pty.Open()
	p.bench.must(err)
	p.bench.must(pty.Setsize(screen, &pty.Winsize{Rows: 24, Cols: 200}))
	go func() {
		defer file.Close()
		defer screen.Close()
		_, _ = io.Copy(file, screen) // the hang-up is an error
	}()
	return tty
}

func (p *Program) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Wait waits for the program to end, and returns its exit status, or -1 if a signal killed it.
func (p *Program) Wait() int {
	p.bench.t.Helper()
	p.mayEnd = true
	p.bench.Await(p.name()+" to end", p.ended)
	return p.cmd.ProcessState.ExitCode()
}

// Signal sends a signal to the program, unless it has ended.
func (p *Program) Signal(s syscall.Signal) { _ = p.cmd.Process.Signal(s) }

// Stop sends SIGTERM, and fails the test unless the program then ends with status 0.
func (p *Program) Stop() {
	p.bench.t.Helper()
	p.Signal(syscall.SIGTERM)
	if p.Wait() != 0 {
		p.bench.t.Fatalf("%s ended with %v after SIGTERM", p.name(), p.cmd.ProcessState)
	}
}

// Kill ends the program as a crash would.
func (p *Program) Kill() {
	p.mayEnd = true
	p.Signal(syscall.SIGKILL)
	<-p.done
}

// Restart kills the program, and starts it again with the same home.
func (p *Program) Restart() {
	p.bench.t.Helper()
	p.Kill()
	p.spent = p.CPU()
	p.start()
}

// Freeze stops the whole process, as a stall of the host would, or lets it go on.
func (p *Program) Freeze(frozen bool) {
	if frozen {
		p.Signal(syscall.SIGSTOP)
	} else {
		p.Signal(syscall.SIGCONT)
	}
}

// CPU returns the processor time used so far, which includes the plug-in's.
func (p *Program) CPU() time.Duration {
	var used unix.Timespec
	processClock := int32(^p.cmd.Process.Pid<<3 | 2) // as clock_getcpuclockid makes it
	if !p.ended() && unix.ClockGettime(processClock, &used) == nil {
		return p.spent + time.Duration(used.Nano())
	}
	<-p.done
	return p.spent + p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()
}

// Stdout returns what the program has printed so far.
func (p *Program) Stdout() string { return p.read("stdout") }

// Stderr returns the same for its standard error.
func (p *Program) Stderr() string { return p.read("stderr") }

func (p *Program) read(name string) string {
	text, err := os.ReadFile(filepath.Join(p.home, name))
	p.bench.must(err)
	return string(text)
}

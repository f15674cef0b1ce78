package service

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/creack/pty"
	"github.com/spf13/cobra"
)

// notifySocket stands in for systemd. The function it returns gives what has come since its last call.
func notifySocket(t *testing.T) func() string {
	t.Helper()
	fd, err := syscall.Socket(syscall.AF_UNIX, syscall.SOCK_DGRAM|syscall.SOCK_NONBLOCK|syscall.SOCK_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { syscall.Close(fd) })
	path := filepath.Join(t.TempDir(), "notify")
	if err := syscall.Bind(fd, &syscall.SockaddrUnix{Name: path}); err != nil {
		t.Fatal(err)
	}
	t.Setenv("NOTIFY_SOCKET", path)
	return func() (all string) {
		message := make([]byte, 4096)
		for {
			n, err := syscall.Read(fd, message)
			if err != nil {
				return all
			}
			all += string(message[:n]) + "\n"
		}
	}
}

func TestWatchdogNeedsTheLoop(t *testing.T) {
	received := notifySocket(t)
	synctest.Test(t, func(t *testing.T) {
		s := start(t, Options{Output: io.Discard})
		time.Sleep(time.Minute + time.Millisecond) // off the service's beat, so that no tick races a snapshot
		if got := received(); got != "" {
			t.Errorf("before the first snapshot: %q", got)
		}
		publish(s, 4*time.Second)
		synctest.Wait()
		if got := received(); strings.Count(got, "READY=1\nWATCHDOG=1\nSTATUS=locked") != 4 {
			t.Errorf("in four seconds: %q", got)
		}
		time.Sleep(4 * time.Second)
		synctest.Wait()
		received()
		time.Sleep(time.Minute)
		s.Close()
		if got := received(); got != "STOPPING=1\n" {
			t.Errorf("in a stall and at the end: %q", got)
		}
	})
}

func TestATerminalGetsTextAndALiveLine(t *testing.T) {
	screen, terminal, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer screen.Close()
	t.Setenv("TERM", "xterm")
	synctest.Test(t, func(t *testing.T) {
		s := start(t, Options{Output: terminal})
		s.Log.Info().Msg("Hello")
		publish(s, time.Second)
		s.Close()
	})
	terminal.Close()
	shown, _ := io.ReadAll(screen) // ends with an error, as terminals do
	if text := string(shown); !strings.Contains(text, "info  Hello") || !strings.Contains(text, "\r\x1b[Klocked") || strings.Count(text, "\n") != 2 {
		t.Errorf("got %q", text)
	}
}

func TestSIGTERMIsACleanStop(t *testing.T) {
	if os.Getenv("BE_THE_PROGRAM") != "" {
		cmd := &cobra.Command{Run: func(cmd *cobra.Command, _ []string) {
			cmd.Println("running")
			<-cmd.Context().Done()
			cmd.Println("tidied up")
		}}
		cmd.SetArgs([]string{})
		cmd.SetOut(os.Stdout)
		Main(cmd)
	}
	program := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	program.Env = append(os.Environ(), "BE_THE_PROGRAM=1")
	pipe, _ := program.StdoutPipe() // fails only if Stdout is set
	if err := program.Start(); err != nil {
		t.Fatal(err)
	}
	out := bufio.NewReader(pipe)
	if line, err := out.ReadString('\n'); line != "running\n" {
		t.Fatalf("got %q, %v", line, err)
	}
	if err := program.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	rest, _ := io.ReadAll(out)
	if err := program.Wait(); err != nil || string(rest) != "tidied up\n" {
		t.Errorf("got %q, %v", rest, err)
	}
}

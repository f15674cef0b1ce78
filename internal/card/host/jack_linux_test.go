//go:build cgo

package host

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"clocklink/internal/card"
)

func TestThroughPortAudioOnJACKsDummyCard(t *testing.T) {
	if _, err := exec.LookPath("jackd"); err != nil {
		t.Skip("needs jackd")
	}
	name := fmt.Sprint("clocklink-test-", os.Getpid())
	t.Setenv("JACK_DEFAULT_SERVER", name)
	t.Setenv("JACK_NO_START_SERVER", "1")
	t.Setenv("JACK_NO_AUDIO_RESERVATION", "1")
	server := exec.Command("jackd", "--no-realtime", "-n", name, "-d", "dummy", "-r", "48000", "-p", "1024")
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		_ = server.Process.Signal(syscall.SIGTERM)
		_ = server.Wait()
	}()
	if out, err := exec.Command("jack_wait", "--wait", "--timeout", "60").CombinedOutput(); err != nil {
		t.Fatalf("JACK did not start: %v: %s", err, out)
	}

	c := card.Config{Device: "no such card", Rate: 48000, Channels: 2, Block: 256, Input: true, Output: true}
	if _, err := Open(c, nil); err == nil || !strings.Contains(err.Error(), `"system"`) {
		t.Errorf("an unknown name does not list JACK's card: %v", err)
	}

	type call struct {
		in, out int
		tick    card.Tick
	}
	calls := make(chan call, 100)
	c.Device = "system"
	stream, err := Open(c, func(in, out []int32, tick card.Tick) {
		clear(out)
		select {
		case calls <- call{len(in), len(out), tick}:
		default:
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	var last time.Duration
	for range cap(calls) {
		select {
		case got := <-calls:
			if got.in != 512 || got.out != 512 || got.tick.Now <= last || got.tick.Played < got.tick.Captured {
				t.Errorf("after %v came %+v", last, got)
			}
			last = got.tick.Now
		case <-time.After(time.Minute):
			t.Fatal("the callbacks stopped")
		}
	}
	if err := stream.Close(); err != nil {
		t.Error(err)
	}
}

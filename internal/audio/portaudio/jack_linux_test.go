//go:build cgo

package portaudio

import (
	"bufio"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/timing/cardclock"
)

func startJACK(t *testing.T) {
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
	t.Cleanup(func() {
		_ = server.Process.Signal(syscall.SIGTERM)
		_ = server.Wait()
	})
	if out, err := exec.Command("jack_wait", "--wait", "--timeout", "60").CombinedOutput(); err != nil {
		t.Fatalf("JACK did not start: %v: %s", err, out)
	}
}

func TestThroughPortAudioOnJACKsDummyCard(t *testing.T) {
	startJACK(t)
	c := device.Config{Device: "no such card", Rate: 48000, Block: 256, Inputs: 2, Outputs: 1}
	if _, err := Open(c, nil); err == nil || !strings.Contains(err.Error(), `"system"`) {
		t.Errorf("an unknown name does not list JACK's card: %v", err)
	}

	type call struct {
		in, out int
		tick    device.Tick
	}
	calls := make(chan call, 100)
	c.Device = "system"
	stream, err := Open(c, func(in, out []int32, tick device.Tick) {
		clear(out)
		select {
		case calls <- call{len(in), len(out), tick}:
		default:
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	if out := stream.Info().Output; out.Channels != 2 || out.Path.Effect != fidelity.Serves {
		t.Errorf("the outputs are %+v", out)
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

func TestAnotherClientMovesNoFrameAndFullScaleKeepsItsSign(t *testing.T) {
	program := filepath.Join(t.TempDir(), "client")
	if out, err := exec.Command("cc", "-o", program, "testdata/client.c", "-ljack").CombinedOutput(); err != nil {
		t.Skipf("needs JACK's headers: %s", out)
	}
	startJACK(t)
	client := exec.Command(program)
	in, _ := client.StdinPipe()
	out, _ := client.StdoutPipe()
	if err := client.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = in.Close(), client.Wait() }()
	if _, err := bufio.NewReader(out).ReadString('\n'); err != nil {
		t.Fatal(err)
	}

	type block struct {
		position int64
		first    [4]int32
		xrun     bool
	}
	blocks, counter := make(chan block, 800), cardclock.NewCounter(48000, 256)
	stream, err := Open(device.Config{Device: "mixer", Rate: 48000, Block: 256, Inputs: 4}, func(in, _ []int32, tick device.Tick) {
		if m := counter.Count(tick, tick.Captured); m.Valid && len(blocks) < cap(blocks) {
			blocks <- block{m.Frame, [4]int32(in), tick.Xrun}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Close()
	last, sounded := <-blocks, 0
	for range cap(blocks) {
		b := <-blocks
		if b.position != last.position+256 && !b.xrun {
			t.Errorf("the position moved by %d frames without an xrun", b.position-last.position)
		}
		last = b
		if b.first == [4]int32{} { // JACK gives silence for a client that is late
			continue
		}
		sounded++
		if b.first[1]>>8 != 1<<23-1 || b.first[2]>>8 != 1<<23-1 || b.first[3] != math.MinInt32 {
			t.Fatalf("full scale is captured as %d", b.first[1:])
		}
	}
	if sounded == 0 {
		t.Error("nothing was captured")
	}
}

func TestAPanicInTheCallbackShows(t *testing.T) {
	const child = "CLOCKLINK_TEST_PANICS"
	if os.Getenv(child) != "" {
		_, err := Open(device.Config{Device: "system", Rate: 48000, Block: 256, Outputs: 2}, func(_, _ []int32, _ device.Tick) { panic("a fault of ours") })
		time.Sleep(time.Minute)
		t.Fatal("no callback came: ", err)
	}
	startJACK(t)
	t.Setenv(child, "1")
	if out, err := exec.Command(os.Args[0], "-test.run", t.Name()).CombinedOutput(); err == nil || !strings.Contains(string(out), "a fault of ours") {
		t.Errorf("%v: %s", err, out)
	}
}

package session

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/transport/packet"
)

var toolFormats = []pcm.Format{stereo, {Rate: 44100, Channels: 2, Bits: 16}, {Rate: 96000, Channels: 8, Bits: 24}}

func need(t *testing.T, programs ...string) {
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			t.Skip(program, "is not installed")
		}
	}
}

// freePorts returns an even port that is free, as the next one is: other tools keep that for RTCP.
func freePorts(t *testing.T) int {
	for {
		first := loopbackSocket(t)
		port := first.LocalAddr().(*net.UDPAddr).Port
		second, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port ^ 1})
		if first.Close(); err == nil {
			second.Close()
			return port &^ 1
		}
	}
}

// signal returns the start of the test signal as 32-bit little-endian samples.
func signal(f pcm.Format, frames int64) (raw []byte) {
	for n := range frames * int64(f.Channels) {
		raw = binary.LittleEndian.AppendUint32(raw, uint32(sample(n, f.Bits)))
	}
	return raw
}

// playWith has a program turn the written SDP file into raw samples, and compares half a second of them.
func playWith(t *testing.T, f pcm.Format, command string) {
	dir := t.TempDir()
	m := openMaster(t, MasterConfig{To: []string{fmt.Sprint("127.0.0.1:", freePorts(t))}, Format: f, WriteSDP: filepath.Join(dir, "in.sdp")})
	words := strings.Fields(command)
	player := exec.CommandContext(t.Context(), words[0], words[1:]...)
	player.Dir, player.Stderr = dir, &m.logged
	if err := player.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = player.Wait() })
	m.transmit(t, m.Send)
	size, out := f.Rate/2*f.Channels*4, filepath.Join(dir, "out.raw")
	eventually(t, "its output", func() bool { info, err := os.Stat(out); return err == nil && info.Size() >= int64(size) })
	m.mute()
	if at := bytes.Index(signal(f, m.testSignal.position.Load()), must(os.ReadFile(out))[:size]); at < 0 || at%(4*f.Channels) != 0 {
		t.Error("what it played is not what was sent")
	}
}

func TestFFmpegPlaysTheWrittenSDP(t *testing.T) {
	need(t, "ffmpeg")
	for _, f := range toolFormats {
		t.Run(f.String(), func(t *testing.T) {
			t.Parallel()
			playWith(t, f, "ffmpeg -nostdin -v error -protocol_whitelist file,udp,rtp -buffer_size 4000000 -localaddr 127.0.0.1 -i in.sdp -flush_packets 1 -f s32le out.raw")
		})
	}
}

func TestGStreamerPlaysTheWrittenSDP(t *testing.T) {
	t.Parallel()
	need(t, "gst-launch-1.0", "gst-inspect-1.0")
	if exec.CommandContext(t.Context(), "gst-inspect-1.0", "--exists", "sdpdemux").Run() != nil {
		t.Skip("GStreamer's sdpdemux, from its bad plug-ins, is not installed")
	}
	playWith(t, stereo, "gst-launch-1.0 -q filesrc location=in.sdp ! sdpdemux latency=1000 ! rtpL24depay ! audioconvert dithering=none ! "+
		"audio/x-raw,format=S32LE ! filesink location=out.raw")
}

func TestFFmpegIsReceivedByItsSDP(t *testing.T) {
	need(t, "ffmpeg")
	for _, f := range toolFormats {
		t.Run(f.String(), func(t *testing.T) {
			t.Parallel()
			want := signal(f, int64(f.Rate/2))
			in, description := writeFile(t, "in.raw", want), filepath.Join(t.TempDir(), "out.sdp")
			send := func(port int, options ...string) {
				args := strings.Fields(fmt.Sprintf("-nostdin -v error -re -f s32le -ar %d -ac %d", f.Rate, f.Channels))
				args = slices.Concat(args, []string{"-i", in, "-c:a", fmt.Sprintf("pcm_s%dbe", f.Bits)}, options,
					[]string{"-f", "rtp", fmt.Sprintf("rtp://127.0.0.1:%d?rtcpport=%[1]d", port)})
				if out, err := exec.CommandContext(t.Context(), "ffmpeg", args...).CombinedOutput(); err != nil {
					t.Fatalf("%v: %s", err, out)
				}
			}
			spot := loopbackSocket(t)
			port := spot.LocalAddr().(*net.UDPAddr).Port
			send(port, "-t", "0.01", "-sdp_file", description)
			spot.Close()

			var (
				mu   sync.Mutex
				got  []byte
				next uint32
			)
			r := startReceiver(t, ReceiverConfig{SDP: description, OnPacket: func(p *packet.Packet) {
				mu.Lock()
				defer mu.Unlock()
				if p.Timed || p.Format != f || got != nil && p.Timestamp != next {
					t.Errorf("%v at %d, want %v at %d", p.Format, p.Timestamp, f, next)
				}
				got, next = must(binary.Append(got, binary.LittleEndian, p.Samples)), p.Timestamp+uint32(p.Frames())
			}})
			send(port)
			eventually(t, "every sample", func() bool { mu.Lock(); defer mu.Unlock(); return bytes.Equal(got, want) })
			if r.Master() == "" || r.Status().Sent > 0 {
				t.Errorf("the sender is named %q, and was sent %d datagrams", r.Master(), r.Status().Sent)
			}
		})
	}
}

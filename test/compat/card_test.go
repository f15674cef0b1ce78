//go:build linux

package compat

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// The programs run on a card made of ALSA's file and null plug-ins. It hears the signal, and copies
// what it plays or captures into a small pipe. The pipe is drained at a steady pace, which is the
// card's clock: good enough to run on, and far too coarse to lock to.
const (
	cardName   = "USB Audio"
	alsaConfig = `pcm.%[1]q {
	type asym
	playback.pcm { type file slave.pcm { type null } format raw file "played" }
	capture.pcm { type file slave.pcm { type null } format raw file "captured" infile %[2]q }
}
pcm.default %[1]q
`
	stereoPace = 48000 * 2 * 4 // bytes a second
)

// signal is what every card hears, here and in the recordings, as little-endian 32-bit samples: the
// SHA-256 of each big-endian 32-bit number from zero up. So it uses every bit, and never repeats.
var signal = sync.OnceValue(func() (b []byte) {
	for i := range uint32(1 << 17) {
		sum := sha256.Sum256(binary.BigEndian.AppendUint32(nil, i))
		b = append(b, sum[:]...)
	}
	return b
})

var signalFile = sync.OnceValues(func() (string, error) {
	path := filepath.Join(shared, "signal")
	return path, os.WriteFile(path, signal(), 0o600)
})

// signalFrame returns the frame of the signal at which samples stand, cut to that many bits, or -1.
func signalFrame(samples []int32, channels, bits int) int {
	b, mask := signal(), int32(-1)<<(32-bits)
	for at := 0; len(samples) > 0 && at+len(samples) <= len(b)/4; at += channels {
		next := at
		if !slices.ContainsFunc(samples, func(s int32) bool {
			next++
			return s != int32(binary.LittleEndian.Uint32(b[4*next-4:]))&mask
		}) {
			return at / channels
		}
	}
	return -1
}

// plugCard makes the card in the host's folder.
func (h *host) plugCard() {
	input, err := signalFile()
	must(h.t, err)
	h.write("alsa.conf", fmt.Appendf(nil, alsaConfig, cardName, input))
	for _, name := range []string{"played", "captured"} {
		must(h.t, unix.Mkfifo(h.path(name), 0o600))
		pipe, err := os.OpenFile(h.path(name), os.O_RDWR, 0)
		must(h.t, err)
		h.t.Cleanup(func() { pipe.Close() })
		raw, err := pipe.SyscallConn()
		must(h.t, err)
		must(h.t, raw.Control(func(fd uintptr) { _, err = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, os.Getpagesize()) }))
		must(h.t, err)
		go h.drain(pipe)
	}
}

func (h *host) drain(pipe *os.File) {
	var due time.Time
	for block := make([]byte, 2048); ; time.Sleep(time.Until(due)) {
		n, err := pipe.Read(block)
		if err != nil {
			return
		}
		if due.IsZero() {
			due = time.Now()
		}
		due = due.Add(time.Duration(n) * time.Second / time.Duration(stereoPace*h.cardSpeed.Load()))
	}
}

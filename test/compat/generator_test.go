//go:build linux

package compat

import (
	"net"
	"os"
	"slices"

	"github.com/creack/pty"

	"clocklink/internal/steering/emulator"
	"clocklink/wordclock"
)

// generatorPort is the name under which the release knew its generator, in its working folder.
const generatorPort = "ttyUSB0"

// plugHM8131 puts a generator that has just been switched on at generatorPort.
func (h *host) plugHM8131() *emulator.Device {
	near, far, err := pty.Open()
	must(h.t, err)
	h.t.Cleanup(func() {
		far.Close()
		near.Close()
	})
	must(h.t, os.Symlink(far.Name(), h.path(generatorPort)))
	device := emulator.HM8131()
	go device.Serve(near)
	return device
}

// plugEarlyFY6900 returns the port of a generator that takes microhertz and runs as a wordclock, and
// a function that tells the lowest and highest frequency that it has put out.
func (h *host) plugEarlyFY6900(hertz float64) (port string, extremes func() (low, high float64)) {
	device := emulator.EarlyFY6900()
	device.Turn(func(p *emulator.Panel) {
		*p = emulator.Panel{Hertz: wordclock.Hertz(hertz), Amplitude: 4, Offset: 2, Square: true, On: true}
	})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(h.t, err)
	h.t.Cleanup(func() { listener.Close() })
	go func() {
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			device.Serve(conn)
		}
	}()
	return "tcp://" + listener.Addr().String(), func() (low, high float64) {
		var all []float64
		for _, p := range device.History()[1:] { // the first is from before it was set up
			all = append(all, float64(p.Wordclock()))
		}
		return slices.Min(all), slices.Max(all)
	}
}

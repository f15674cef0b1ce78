package bench

import (
	"os"
	"sync/atomic"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"clocklink/internal/steering/emulator"
	"clocklink/wordclock"
)

// emulators are by the names that --generator takes.
var emulators = map[string]func() *emulator.Device{
	"hm8131": emulator.HM8131, "hm8150": emulator.HM8150, "hm8130": emulator.HM8130,
	"hmf2525": emulator.HMF2525, "33120a": emulator.HP33120A, "scpi": emulator.Keysight33220A,
	"rigol": emulator.Rigol, "siglent": emulator.Siglent, "fy6900": emulator.FY6900, "jds6600": emulator.JDS6600,
	"si5351": func() *emulator.Device {
		device, _ := emulator.SC18IM(25e6)
		return device
	},
}

// Generator is an emulated instrument on a serial port, whose output is a card's wordclock. The Device
// has the panel, the commands that were not understood, and the faults PowerCycle and Deafen.
type Generator struct {
	*emulator.Device
	Model, Port string

	bench     *Bench
	card      *Card
	line, tty *os.File
	listener  atomic.Pointer[func(string)]
}

// Generator makes an instrument, plugs it in, and wires it to a card.
func (b *Bench) Generator(model string, c *Card) *Generator {
	b.t.Helper()
	if emulators[model] == nil {
		b.t.Fatalf("there is no emulator of %q", model)
	}
	g := &Generator{Device: emulators[model](), Model: model, Port: b.Path(c.Name + "/tty"), bench: b, card: c}
	g.Wire(true)
	g.Plug(true)
	b.t.Cleanup(func() {
		g.Wire(false)
		g.Plug(false)
	})
	return g
}

// Flags returns the flags that name the instrument to a program.
func (g *Generator) Flags() []string { return []string{"--generator", g.Model, "--port", g.Port} }

// Wire connects or pulls the wordclock cable.
func (g *Generator) Wire(in bool) {
	if !in {
		g.Watch(nil)
		g.card.Wordclock(0)
		return
	}
	g.Watch(func(hertz wordclock.Hertz) { g.card.Wordclock(float64(hertz)) })
	g.Turn(func(p *emulator.Panel) { g.card.Wordclock(float64(p.Wordclock())) })
}

// Plug connects or removes the USB adapter, and with it the Port. The instrument keeps running.
func (g *Generator) Plug(in bool) {
	g.bench.t.Helper()
	must := g.bench.must
	if g.line != nil {
		must(os.Remove(g.Port))
		must(g.line.Close())
		must(g.tty.Close())
		g.line = nil
	}
	if !in {
		return
	}
	blocking, tty, err := pty.Open()
	must(err)
	defer blocking.Close()
	// Only on a descriptor that does not block does Close end a Read, and so hang the line up.
	fd, err := unix.FcntlInt(blocking.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	must(err)
	must(unix.SetNonblock(fd, true))
	must(os.Symlink(tty.Name(), g.Port))
	g.line, g.tty = os.NewFile(uintptr(fd), g.Port), tty
	go g.Serve(overheard{g.line, g})
}

// Overhear has f told of what a program sends, before the instrument sees it. f runs on another goroutine.
func (g *Generator) Overhear(f func(sent string)) { g.listener.Store(&f) }

type overheard struct {
	*os.File
	generator *Generator
}

func (o overheard) Read(p []byte) (int, error) {
	n, err := o.File.Read(p)
	if f := o.generator.listener.Load(); f != nil {
		(*f)(string(p[:n]))
	}
	return n, err
}

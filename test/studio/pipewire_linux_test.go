package studio

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"clocklink/test/bench"
)

// ports gives a stream its ports, which is otherwise a session manager's work. In dsp mode there is one for each
// channel, and in the others one for all.
func ports(mode string) string { return " adapter.auto-port-config = { mode = " + mode + " } " }

// pipeWire is a daemon with some modules, whose graph is driven by the system clock.
type pipeWire struct {
	*bench.Bench
	socket string
}

func module(name, args string) string {
	return "{ name = libpipewire-module-" + name + " args = { " + args + " } }"
}

func startPipeWire(b *bench.Bench, modules ...string) pipeWire {
	w := pipeWire{b, b.Path("pipewire-0")}
	configuration := b.Write("pipewire.conf", fmt.Appendf(nil, `
		context.properties = { core.daemon = true core.name = pipewire-0 support.dbus = false default.clock.min-quantum = 1024 }
		# The mixer of an interleaved port cannot take big-endian samples, and one link needs none.
		context.spa-libs = { "^audio.mixer$" = none audio.convert.* = audioconvert/libspa-audioconvert support.* = support/libspa-support }
		context.modules = [
			{ name = libpipewire-module-protocol-native } { name = libpipewire-module-access } { name = libpipewire-module-spa-node-factory }
			{ name = libpipewire-module-client-node } { name = libpipewire-module-adapter } { name = libpipewire-module-link-factory }
			%s
		]
		context.objects = [
			{ factory = spa-node-factory args = { factory.name = support.node.driver node.name = timer priority.driver = 1 } }
		]`, strings.Join(modules, "\n")))
	w.run("pipewire -c", configuration)
	b.Await("PipeWire's socket", func() bool { _, err := os.Stat(w.socket); return err == nil })
	return w
}

func (w pipeWire) run(command string, args ...any) *bench.Program {
	return w.Start(nil, "env PIPEWIRE_RUNTIME_DIR="+w.Path("")+" DISABLE_RTKIT=1 "+command, args...)
}

// link waits for two nodes, and joins that many ports.
func (w pipeWire) link(from, to string, count int) {
	list := func(flag, node string) (names []string) {
		w.Await(node+"'s ports", func() bool {
			p := w.run("pw-link", flag)
			p.Wait()
			names = slices.DeleteFunc(strings.Fields(p.Stdout()), func(name string) bool { return !strings.HasPrefix(name, node+":") })
			return len(names) == count
		})
		return names
	}
	outputs, inputs := list("-o", from), list("-i", to)
	for i := range outputs {
		w.run("pw-link", outputs[i], inputs[i]).Wait()
	}
}

func TestPipeWireFindsAPlainStreamAndPlaysItBitForBit(t *testing.T) {
	b := newBench(t, "pipewire")
	from := b.Card(bench.Spec{})
	fifo := b.Path("fifo")
	if err := syscall.Mkfifo(fifo, 0o600); err != nil {
		t.Fatal(err)
	}
	recorder := b.Start(nil, "cat", fifo)
	// In any mode but passthrough, the source resamples to hold its own buffer steady.
	w := startPipeWire(b,
		module("rtp-source", `sess.latency.msec = 300 stream.rules = [ { matches = [ { rtp.session = "Desk" } ]
			actions = { create-stream = { node.name = desk `+ports("passthrough")+` } } } ]`),
		module("pipe-tunnel", `tunnel.mode = sink pipe.filename = `+fifo+` audio.format = S24BE audio.rate = 48000
			stream.props = { node.name = recorder `+ports("passthrough")+` }`))
	b.Serve(from, master+"--plain --announce --name Desk --to 239.69.1.8:5016")
	w.link("desk", "recorder", 1)

	var loop []byte
	for _, s := range from.Source.Signal.Samples {
		loop = append(loop, byte(s>>24), byte(s>>16), byte(s>>8))
	}
	// The host may stall PipeWire, so any two seconds in a row will do.
	const frame, stretch = 6, 2 * 48000 * 6
	sent := strings.Repeat(string(loop), 2)
	b.Await("two seconds of the master's samples", func() bool {
		b.Until(time.Now().Add(time.Second / 4))
		played := recorder.Stdout()
		end := len(played) / frame * frame
		return end > stretch && strings.Index(sent, played[end-stretch:end])%frame == 0
	})
}

func TestASlaveFindsPipeWiresStreamAndLocks(t *testing.T) {
	b := newBench(t, "pipewire")
	to, signal := b.Card(bench.Spec{PPM: -60}), bench.Named(48000, 2, 1)
	s := b.Serve(to, "clockslave --servo track --rate 48000 --session Laptop"+receives, b.Generator("si5351", to).Flags())
	s.Started()
	began := time.Now()
	w := startPipeWire(b, module("rtp-sink", `sess.name = Laptop destination.ip = 239.69.1.9 source.ip = 192.0.2.1 net.loop = true
		audio.format = S24BE stream.props = { node.name = sender `+ports("dsp")+` }`))
	w.run("pw-play --target 0 -P", "{ node.name = player "+ports("dsp")+" }", b.WAV("in.wav", signal, 100*time.Second))
	w.link("player", "sender", 2)
	linked := time.Now()
	to.AwaitSound(enough)
	s.AwaitStatus("state", "locked")
	s.Stop()
	// One channel sounds alone until both are linked.
	exact(t, bench.Cued(signal, began), to, 24, linked.Add(time.Second))
	if off := to.Hertz()/48000 - 1; max(off, -off) > 40e-6 {
		t.Errorf("locked %.1f ppm off", off*1e6)
	}
}

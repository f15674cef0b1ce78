package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

func TestMain(m *testing.M) {
	if err := os.Setenv("BENCH_PROGRAMS", os.DevNull); err != nil { // these tests run none of the four
		panic(err)
	}
	Main(m.Run)
}

// ALSA's own tools copy a card's inputs to its outputs, so that nothing but the bench is on trial.
func TestEachKindOfCardCarriesItsBits(t *testing.T) {
	Need(t, "aplay")
	for name, c := range map[string]struct {
		spec   Spec
		format string
		bits   int
	}{
		"ideal": {Spec{Kind: Ideal, Rate: 96000}, "S32_LE", 24},
		"usb":   {Spec{Kind: USB, Tap: []int{5, 6}}, "S24_3LE", 24},
		"hdsp":  {Spec{Kind: HDSP, Tap: []int{7, 8, 18}}, "S32_LE", 24},
		"aio":   {Spec{Kind: AIO}, "S32_LE", 24},
		"i2s":   {Spec{Kind: I2S}, "S24_LE", 24},
		"cheap": {Spec{Kind: Cheap}, "S16_LE", 16},
		"float": {Spec{Kind: Kind{Channels: 64, Formats: Float}, Tap: []int{1, 64}}, "FLOAT_LE", 24},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := New(t)
			c.spec.ALSA = fmt.Sprintf("pcm.interleaved { type plug slave { pcm card1 format %s } }", c.format)
			card := b.Card(c.spec)
			flags := fmt.Sprintf("-q -D interleaved -t raw -f %s -r %d -c %d", c.format, card.spec.Rate, c.spec.Kind.Channels)
			for _, command := range []string{"arecord " + flags + " -s 16384", "aplay " + flags} {
				if status := b.Start(card, command, "take").Wait(); status != 0 {
					t.Fatal(command, "ended with", status)
				}
			}
			got := JudgeExact(card.Source, card.Recording(), c.bits, card.spec.Tap...).Total()
			frames := int(card.shared.sounded.Load())
			if got.Wrong+got.Repeated != 0 || frames == 0 {
				t.Errorf("of %d frames, %+v", frames, got)
			}
			if want := frames * (c.spec.Kind.Channels - len(card.spec.Tap)); card.Stray() != want {
				t.Errorf("%d stray samples, want %d", card.Stray(), want)
			}
		})
	}
}

func TestFurtherConfigurationLiesOnTopOfTheCard(t *testing.T) {
	Need(t, "aplay")
	b := New(t)
	card := b.Card(Spec{ALSA: "pcm.crossed { type route slave.pcm card1 ttable { 0.1 0.99 1.0 0.99 } }"})
	if status := b.Start(card, "aplay -D crossed", b.WAV("tones.wav", Tones(rate, 2), time.Second/4)).Wait(); status != 0 {
		t.Fatal("aplay ended with", status)
	}
	near(t, "the level", JudgeTones(Cued(Tones(rate, 2), epoch), card.Recording(), 2, 1).Level(), -0.087, 0.001)
}

func TestCardFollowsItsControlsAndItsWordclock(t *testing.T) {
	Need(t, "amixer")
	b := New(t)
	pitch := Control{Name: "Pitch", Interface: PCM, Device: 1, Max: 2e6, Value: 1e6, Trim: func(v int64) float64 { return float64(v) / 1e6 }}
	card := b.Card(Spec{Kind: HDSP, PPM: 50, Controls: []Control{pitch}})
	amixer := func(want string, args ...string) {
		t.Helper()
		if p := b.Start(card, "amixer -D card1", args); p.Wait() != 0 || !strings.Contains(p.Stdout(), want) {
			t.Errorf("amixer did not say %q", want)
		}
	}
	near(t, "the crystal", card.Hertz(), 48002.4, 1e-6)
	amixer(": values=999000", "cset", "iface=PCM,name=Pitch,device=1", "999000")
	near(t, "the trimmed crystal", card.Hertz(), 48002.4*0.999, 1e-6)
	card.Control(0).Store(1e6)
	card.Wordclock(48001)
	near(t, "the rate on a wordclock", card.Hertz(), 48001, 0)
	amixer(": values=2", "cget", "name=WC SyncCheck")
	card.Wordclock(1000)
	near(t, "the rate on a useless one", card.Hertz(), 48002.4, 1e-6)
	amixer(": values=0", "cget", "name=WC SyncCheck")
}

func TestHaltedCardHoldsItsProgramUp(t *testing.T) {
	Need(t, "aplay")
	b := New(t)
	card := b.Card(Spec{})
	card.Halt(true)
	p := b.Start(card, "aplay", b.WAV("tones.wav", Tones(rate, 2), time.Second))
	b.Until(time.Now().Add(300 * time.Millisecond))
	if card.Sounded() > time.Millisecond {
		t.Errorf("a halted card played %v", card.Sounded())
	}
	card.Halt(false)
	card.AwaitSound(100 * time.Millisecond)
	p.Kill()
}

func TestNetworksHaveTheirDelays(t *testing.T) {
	// The mean wait in an M/M/1 queue is burst·load/(1-load).
	for name, c := range map[string]struct {
		network    Network
		mean, loss float64
	}{
		"lan":   {LAN, 220e-6, 0},
		"dsl":   {DSL, 14e-3 + 300e-6 + 400e-6, 0},
		"wifi":  {WiFi, 2e-3 + 1.022e-3 + 1.333e-3 + 0.16e-3, 0.003},
		"lossy": {Lossy(LAN, 0.02), 220e-6, 0.02},
	} {
		const count = 200000
		delay, sum, lost := c.network(rand.New(rand.NewPCG(1, 2))), 0.0, 0.0
		for n := range count {
			if d := delay(float64(n) * 5e-3); math.IsNaN(d) {
				lost++
			} else {
				sum += d
			}
		}
		near(t, name+"'s mean delay", sum/(count-lost), c.mean, c.mean/100)
		near(t, name+"'s loss", lost/count, c.loss, c.loss/5)
	}
}

// A stall can only lengthen a delay, so only the least that each may be is asserted.
func TestLinkDelaysBothWaysAndObeysItsFaults(t *testing.T) {
	b := New(t)
	listen := func() net.PacketConn {
		conn, err := net.ListenPacket("udp4", b.Address())
		b.must(err)
		b.must(conn.SetDeadline(time.Now().Add(patience)))
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	caller, listener := listen(), listen()
	entered := make(chan bool, 8)
	watched := func(r *rand.Rand) func(float64) float64 {
		delay := LAN(r)
		return func(t float64) float64 { entered <- true; return delay(t) }
	}
	link := b.Link(listener.LocalAddr().String(), watched, DSL, 1)
	front, err := net.ResolveUDPAddr("udp4", link.Address)
	b.must(err)
	pass := func(from, to net.PacketConn, via net.Addr, text string, earliest time.Time) net.Addr {
		t.Helper()
		_, err := from.WriteTo([]byte(text), via)
		b.must(err)
		got := make([]byte, 64)
		n, sender, err := to.ReadFrom(got)
		if err != nil || string(got[:n]) != text || time.Now().Before(earliest) {
			t.Fatalf("for %q came %q, %v early: %v", text, got[:n], time.Until(earliest), err)
		}
		return sender
	}
	link.Cut(true)
	_, err = caller.WriteTo([]byte("cut"), front)
	b.must(err)
	<-entered
	link.Cut(false)
	back := pass(caller, listener, front, "there", time.Now().Add(200*time.Microsecond))
	pass(listener, caller, back, "back", time.Now().Add(14*time.Millisecond))
	release := time.Now().Add(100 * time.Millisecond)
	link.Hold(100 * time.Millisecond)
	pass(caller, listener, front, "held", release)
	link.Reroute(50 * time.Millisecond)
	pass(caller, listener, front, "rerouted", time.Now().Add(50*time.Millisecond))
}

func TestProgramDiesWithTheTestsProcess(t *testing.T) {
	if os.Getenv("BENCH_CRASH") != "" {
		fmt.Print(New(t).Start(nil, "sleep 200").cmd.Process.Pid)
		os.Exit(2)
	}
	b := New(t)
	crash := exec.Command(os.Args[0], "-test.run", t.Name())
	crash.Env = append(os.Environ(), "BENCH_CRASH=1", "TMPDIR="+b.dir)
	out, _ := crash.Output()
	var pid int
	_, err := fmt.Sscan(string(out), &pid)
	b.must(err)
	b.Await("the orphan to die", func() bool {
		command, _ := os.ReadFile(fmt.Sprint("/proc/", pid, "/cmdline")) // a zombie's is empty
		return !strings.HasPrefix(string(command), "sleep")
	})
}

func TestFieldsTellNullFromMissing(t *testing.T) {
	f := Parse(`{"exact": null, "slaves": [{"lost": 3}]}`)
	_, null := f["exact"]
	if !null || f.Number("slaves.0.lost") != 3 || !math.IsNaN(f.Number("lost")) || len(f) != 2 {
		t.Error(f)
	}
}

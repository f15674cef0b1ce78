package generator

import (
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/steering/emulator"
)

func (b *bench) probe() Findings {
	b.Helper()
	findings, err := Probe(b.Context(), b.config)
	if err != nil {
		b.Fatal(err)
	}
	time.Sleep(time.Second)
	return findings
}

func TestProbeRestoresAnInstrument(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		if b.hasKnobs() {
			b.Turn(func(p *emulator.Panel) { p.Hertz, p.On = 1234.5, true })
		}
		was, before := b.Panel(), len(b.History())
		f := b.probe()
		if now := b.Panel(); now != was && b.hasKnobs() || now.On != was.On {
			b.Errorf("it was %+v, and is %+v", was, now)
		}
		if f.Running || f.Coarser || f.Seen < f.Tuning.Resolution || f.Seen > max(0.01, f.Tuning.Resolution)*1.01 {
			b.Errorf("%+v", f)
		}
		for _, p := range b.History()[before:] {
			if p.On && p.Hertz != was.Hertz && !b.switchless && !b.frequencyOnly {
				b.Fatalf("the trial was put out: %+v", p)
			}
		}
	})
}

func TestProbeKeepsAWordclockRunning(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		s := b.open()
		hertz := b.reach(s, 48004)
		b.close(s)
		before := len(b.History())
		if f := b.probe(); !f.Running || !strings.Contains(f.String(), "a running wordclock") {
			b.Errorf("%+v", f)
		}
		b.requireWordclock(hertz)
		for _, p := range b.History()[before:] {
			if !near(p.Wordclock(), hertz, b.largestStep(s)) {
				b.Fatalf("the probe put out %+v", p)
			}
		}
	})
}

func TestProbeMeasuresTheCommandTime(t *testing.T) {
	onBench(t, "FY6900", func(b *bench) {
		if f := b.probe(); f.TuneTime < 150*time.Millisecond || f.TuneTime > 160*time.Millisecond {
			b.Errorf("a command of 150 ms took %v", f.TuneTime)
		}
	})
}

func TestProbeFindsACoarserStep(t *testing.T) {
	onBench(t, "HM8150", func(b *bench) {
		b.config.Resolution = 0.01
		b.filterReplies(func(reply string) string { return strings.Replace(reply, "E+", "000E+", 1) })
		if f := b.probe(); !strings.Contains(f.String(), "give clockslave --resolution 1\n") {
			b.Error(f)
		}
	})
}

func TestWrongModelIsRefusedAndNotSetUp(t *testing.T) {
	for _, s := range specimens {
		for _, m := range models {
			// The generic driver is right for any plain SCPI instrument, and i2c-dev is no serial port.
			generic := m.name == "scpi" && (s.model == "hmf2525" || s.model == "rigol")
			if m.name == s.model && m.bridge == s.bridge || generic || m.bridge == i2cDev || s.bridge == i2cDev {
				continue
			}
			t.Run(s.name+" as "+m.name+m.bridge, func(t *testing.T) {
				onBench(t, s.name, func(b *bench) {
					b.config.Model, b.config.Bridge = m.name, m.bridge
					was, start := b.Panel(), time.Now()
					_, err := Probe(b.Context(), b.config)
					if err == nil || !strings.Contains(err.Error(), "; check ") || strings.ContainsAny(err.Error(), "\r\n") {
						b.Fatalf("got %q", err)
					}
					now := b.Panel()
					now.Remote = false
					if now != was || time.Since(start) > 4*time.Second {
						b.Errorf("after %v the panel is %+v", time.Since(start), now)
					}
				})
			})
		}
	}
}

func TestWrongModelNamesTheRightOne(t *testing.T) {
	for _, c := range [][3]string{
		{"HM8150", "hm8131", `HM8150,1.12"; check the model: try --generator hm8150`},
		{"HM8131-2", "hm8150", "try --generator hm8131"},
		{"SDG", "scpi", "try --generator siglent"},
		{"DG1022Z", "hmf2525", "try --generator rigol"},
		{"33220A", "rigol", "try --generator scpi"},
		{"I2CDriver", "si5351", "--bridge (now sc18im)"},
		{"JDS6600", "hm8131", `no answer to "*IDN?"; check the generator's power`},
	} {
		onBench(t, c[0], func(b *bench) {
			b.config.Model, b.config.Bridge = c[1], ""
			if _, err := Probe(b.Context(), b.config); err == nil || !strings.Contains(err.Error(), c[2]) {
				b.Errorf("%s as %s: %v", c[0], c[1], err)
			}
		})
	}
}

type filtered struct {
	io.ReadWriteCloser
	filter func(string) string
}

func (f filtered) Read(p []byte) (int, error) {
	n, err := f.ReadWriteCloser.Read(p)
	return copy(p, f.filter(string(p[:n]))), err
}

func (b *bench) filterReplies(filter func(string) string) {
	b.config.Dial = func() (io.ReadWriteCloser, error) {
		port, err := b.Dial()
		return filtered{port, filter}, err
	}
}

func TestWrongBaudShowsWhatCameBack(t *testing.T) {
	onBench(t, "HM8150", func(b *bench) {
		b.config.Baud = 19200
		b.filterReplies(func(reply string) string { return strings.Repeat("\xf8", len(reply)) })
		_, err := Probe(b.Context(), b.config)
		for _, want := range []string{`was "\xf8\xf8`, "19200 baud", "--baud 9600", "wrong baud rate"} {
			if err == nil || !strings.Contains(err.Error(), want) {
				b.Errorf("%v lacks %q", err, want)
			}
		}
	})
}

func TestAbsentChip(t *testing.T) {
	for bridge, build := range map[string]boardBuilder{"sc18im": emulator.SC18IM, "i2cdriver": emulator.I2CDriver, i2cDev: emulator.I2CDev} {
		onBench(t, "SC18IM", func(b *bench) {
			device, chip := build(25e6)
			chip.Absent = true
			b.config.Dial, b.config.Bridge = device.Dial, bridge
			if _, err := Probe(b.Context(), b.config); err == nil || !strings.Contains(err.Error(), "no Si5351 answers") {
				b.Errorf("%s: %v", bridge, err)
			}
		})
	}
}

func TestOverTCP(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	device := emulator.Rigol()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			defer conn.Close()
			device.Serve(conn)
		}
	}()
	s, err := Open(t.Context(), Config{Model: "rigol", Port: "tcp://" + listener.Addr().String(), Nominal: 96000, Range: 200, High: DefaultHigh}, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	if err := s.Close(); err != nil || device.Panel().Wordclock() != 96000 {
		t.Errorf("%v; the panel is %+v", err, device.Panel())
	}
}

package generator

import (
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"clocklink/internal/steering/emulator"
)

// isDDS is true of the families whose sweep and modulation the driver can neither read nor stop.
func (s specimen) isDDS() bool { return s.model == "fy6900" || s.model == "jds6600" }

func TestSweepBurstAndModulationGoOff(t *testing.T) {
	for name, leave := range map[string]func(*emulator.Panel){
		"sweep":      func(p *emulator.Panel) { p.Sweep = true },
		"burst":      func(p *emulator.Panel) { p.Burst = true },
		"modulation": func(p *emulator.Panel) { p.Modulation = true },
	} {
		t.Run(name, func(t *testing.T) {
			onEveryBench(t, func(b *bench) {
				if !b.hasKnobs() || b.isDDS() {
					return
				}
				b.close(b.open()) // all else is right, so that only this can be noticed
				b.Turn(leave)
				s := b.open()
				b.requireWordclock(48000)
				if !b.frequencyOnly {
					b.Turn(leave)
					b.awaitRepair(s, 1, 12*time.Second)
				}
			})
		})
	}
}

func TestNudgesDoNotRestartTheWave(t *testing.T) {
	onBench(t, "SDG", func(b *bench) {
		b.Turn(func(p *emulator.Panel) {
			*p = emulator.Panel{Hertz: 48000, Amplitude: 4, Offset: 2, Square: true, On: true}
		})
		s := b.open()
		b.reach(s, 48002)
		first := b.Panel()
		b.PowerCycle()
		b.awaitRepair(s, 1, repairLimit)
		b.reach(s, 48000)
		if first.Restarts != 0 || b.Panel().Restarts != 0 {
			b.Errorf("it was %+v, and after a power cycle %+v", first, b.Panel())
		}
	})
}

func TestSiglentLeftAtDC(t *testing.T) {
	onBench(t, "SDG", func(b *bench) {
		b.Turn(func(p *emulator.Panel) { *p = emulator.Panel{Offset: 1, On: true} })
		b.open()
		b.requireWordclock(48000)
		if b.Rejected() != nil {
			b.Errorf("it rejected %q", b.Rejected())
		}
	})
}

func TestSiglentsPowerOnStateIsNotItsOutput(t *testing.T) {
	onBench(t, "SDG", func(b *bench) {
		b.SavePowerOnState(emulator.Panel{Hertz: 48000, Amplitude: 4, Offset: 2, Square: true, On: true})
		b.PowerCycle()
		b.Turn(func(p *emulator.Panel) { p.On = false })
		b.open()
		b.requireWordclock(48000)
		if !strings.Contains(b.log.String(), "after a power cut") {
			b.Errorf("no warning that it wakes with its output on:\n%s", &b.log)
		}
	})
}

// Someone sets the load to 50 Ω and the amplitude to what it was: the display is as before, and the output is doubled.
func TestAChangedLoadIsNoticed(t *testing.T) {
	for name, load := range map[string]string{"33120A": "OUTP:LOAD 50OHM", "33220A": "OUTP:LOAD 50OHM", "DG1022Z": "OUTP1:LOAD 50OHM"} {
		onBench(t, name, func(b *bench) {
			var port io.ReadWriteCloser
			b.config.Dial = func() (_ io.ReadWriteCloser, err error) {
				port, err = b.Dial()
				return port, err
			}
			s := b.open()
			b.Turn(func(p *emulator.Panel) { p.Amplitude, p.Offset = 8, 4 })
			if _, err := io.WriteString(port, load+"\n"); err != nil {
				b.Fatal(err)
			}
			b.awaitRepair(s, 1, 2*repairLimit)
			if !strings.Contains(b.log.String(), "the level is 0 to 8 V") {
				b.Errorf("%s logged:\n%s", name, &b.log)
			}
		})
	}
}

func TestAKnobAfterARestartLeavesTheOutputOn(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		if !b.hasKnobs() || b.frequencyOnly {
			return
		}
		b.close(b.open())
		s := b.open()
		b.Turn(func(p *emulator.Panel) { p.Hertz = 48100 })
		before := len(b.History())
		b.awaitRepair(s, 1, repairLimit)
		b.requireWordclock(48000)
		if slices.ContainsFunc(b.History()[before:], func(p emulator.Panel) bool { return !p.On }) {
			b.Error("the output went off")
		}
	})
}

// Two adapters' names swap at a replug. The other instrument is of the same model, and feeds something else.
func TestAnotherInstrumentIsLeftAlone(t *testing.T) {
	onEveryBench(t, func(b *bench) {
		if !b.hasKnobs() || slices.Contains([]string{"HM8150", "HM8130", "33120A", "FixedLoad"}, b.name) {
			return // these report no serial number
		}
		other := b.build()
		other.SetSerialNumber(2)
		other.Turn(func(p *emulator.Panel) { *p = emulator.Panel{Hertz: 1000, Amplitude: 0.2, On: true} })
		was := other.Panel()
		var swapped atomic.Bool
		b.config.Dial = func() (io.ReadWriteCloser, error) {
			if swapped.Load() {
				return other.Dial()
			}
			return b.Dial()
		}
		s := b.open()
		swapped.Store(true)
		b.Plug(false)
		time.Sleep(20 * time.Second)
		if fault := s.State().Fault; !strings.Contains(fault, "another generator") || s.Status().Connected {
			b.Errorf("the fault is %q, and the status %+v", fault, s.Status())
		}
		swapped.Store(false)
		b.Plug(true)
		b.awaitRepair(s, 1, repairLimit)
		for _, p := range append(other.History()[2:], other.Panel()) {
			p.Remote = false
			if p != was || other.Panel().Remote {
				b.Fatalf("the other one went through %+v, and ends at %+v", p, other.Panel())
			}
		}
	})
}

func TestAHarmfulLevelAfterAPowerCutIsWarnedOf(t *testing.T) {
	for name, c := range map[string]struct {
		wakes emulator.Panel
		warns bool
	}{
		"on at 10 Vpp":  {emulator.Panel{Hertz: 1000, Amplitude: 10, On: true}, true},
		"off at 10 Vpp": {emulator.Panel{Hertz: 1000, Amplitude: 10}, false},
		"on at 0.2 Vpp": {emulator.Panel{Hertz: 1000, Amplitude: 0.2, On: true}, false},
	} {
		t.Run(name, func(t *testing.T) {
			onEveryBench(t, func(b *bench) {
				if !b.hasKnobs() || b.frequencyOnly || b.switchless { // the 33120A always wakes at 0.2 Vpp
					return
				}
				s := b.open()
				b.SavePowerOnState(c.wakes)
				b.PowerCycle()
				b.awaitRepair(s, 1, 2*repairLimit)
				if strings.Contains(b.log.String(), "put out -5 to 5 V, which can harm") != c.warns {
					b.Errorf("the log:\n%s", &b.log)
				}
			})
		})
	}
}

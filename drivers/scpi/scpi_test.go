package scpi_test

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"clocklink/drivers/internal/script"
	"clocklink/drivers/scpi"
	"clocklink/wordclock"
)

func converse(t *testing.T, model scpi.Model, test func(*script.Port, script.Calls)) {
	synctest.Test(t, func(t *testing.T) {
		port := script.New(t)
		test(port, script.Calls{Generator: scpi.New(port, model, script.Signal)})
	})
}

func TestHMF2525StatesVoltsInto50Ohms(t *testing.T) {
	converse(t, scpi.HMF2525, func(p *script.Port, g script.Calls) {
		const name = "HAMEG,HMF2550,1,HW90000000,SW02.301"
		p.Expect(g.Identifies(name), "*IDN?\n", name+"\n")
		p.Expect(g.Mute, "OUTP OFF\n", "")
		p.Expect(g.Tunes(48000.25), "FREQ 48000.25\n", "")
		p.Expect(g.Reads(48000.25), "FREQ?\n", "4.800025E+04\n")
		const off = "OFF\n"
		p.Expect(g.Finds(wordclock.Shape, "sweep, burst or modulation is on (FM:STAT)"), "FUNC?\n", "SQU\n",
			"SWE:STAT?\n", off, "BURS:STAT?\n", off, "AM:STAT?\n", off, "FM:STAT?\n", "ON\n", "PM:STAT?\n", off, "FSK:STAT?\n", off,
			"PWM:STAT?\n", "", "PWM:STAT?\n", "", "FREQ?\n", "1000\n") // it lacks this one
		p.Expect(g.Sets(wordclock.Shape), "FM:STAT OFF\n", "", "FUNC SQU\n", "", "FUNC:SQU:DCYC 50\n", "")
		p.Expect(g.Sets(wordclock.Level), "OUTP:LOAD TERM\n", "", "VOLT:UNIT VOLT\n", "", "OUTP:LOAD?\n", "TERM\n",
			"VOLT 2\n", "", "VOLT:OFFS 1\n", "")
		p.Expect(g.Finds(wordclock.Level, "the level is 0 to 8 V"), "OUTP:LOAD?\n", "TERM\n", "VOLT?\n", "4.0E+00\n", "VOLT:OFFS?\n", "2.0E+00\n")
		p.Expect(g.Finds(wordclock.Level, ""), "OUTP:LOAD?\n", "+7.5E+01\n", "VOLT?\n", "2.4\n", "VOLT:OFFS?\n", "1.2\n")
		p.Expect(g.Sets(wordclock.Output), "OUTP ON\n", "")
		p.Expect(g.Finds(wordclock.Output, ""), "OUTP?\n", "ON\n")
		p.Expect(g.Release, "SYST:LOC\n", "")
	})
}

func TestHP33120A(t *testing.T) {
	converse(t, scpi.HP33120A, func(p *script.Port, g script.Calls) {
		const name, rem = "HEWLETT-PACKARD,33120A,0,7.0-5.0-1.0", "SYST:REM\n"
		p.Expect(g.Identifies(name), rem+"*IDN?\n", name+"\r\n")
		p.Expect(g.Mute)
		p.Expect(g.Sets(wordclock.Output))
		start := time.Now()
		p.Expect(g.Tunes(48000.25), rem+"FREQ 48000.25\n", "")
		p.Expect(g.Reads(48000.25), rem+"FREQ?\n", "+4.80002500000E+04\r\n")
		if waited := time.Since(start); waited < 400*time.Millisecond {
			t.Errorf("a query %v after a setting would be lost", waited)
		}
		p.Expect(g.Sets(wordclock.Shape), rem+"SWE:STAT OFF\n", "", rem+"BM:STAT OFF\n", "", rem+"AM:STAT OFF\n", "",
			rem+"FM:STAT OFF\n", "", rem+"FSK:STAT OFF\n", "", rem+"FUNC:SHAP SQU\n", "")
		p.Expect(g.Sets(wordclock.Level), rem+"OUTP:LOAD INF\n", "", rem+"VOLT:UNIT VPP\n", "", rem+"OUTP:LOAD?\n", "+9.90000E+37\n",
			rem+"VOLT 0.2\n", "", rem+"VOLT:OFFS 0.4\n", "", rem+"VOLT 0.8\n", "", rem+"VOLT:OFFS 1.6\n", "",
			rem+"VOLT 3.2\n", "", rem+"VOLT:OFFS 2\n", "", rem+"VOLT 4\n", "", rem+"VOLT:OFFS 2\n", "")
		p.Expect(g.Release, rem+"SYST:LOC\n", "")
	})
}

func TestGenericNeverDoublesTheLevel(t *testing.T) {
	for _, c := range []struct{ name, queue, amplitude, offset, local string }{
		{"Agilent Technologies,33220A,1,2.02", `+0,"No error"`, "4", "2", "SYST:COMM:RLST LOC"},
		{"Agilent Technologies,33509B,1,3.05", `+0,"No error"`, "4", "2", "SYST:LOC"},
		{"EXAMPLE,GENERATOR,1,1", `-113,"Undefined header"`, "2", "1", "SYST:LOC"},
	} {
		converse(t, scpi.Generic, func(p *script.Port, g script.Calls) {
			p.Expect(g.Identifies(c.name), "*IDN?\n", c.name+"\n")
			p.Expect(g.Sets(wordclock.Level), "*CLS\n", "", "OUTP:LOAD INF\n", "", "SYST:ERR?\n", c.queue+"\n",
				"VOLT:UNIT VPP\n", "", "OUTP:LOAD?\n", "", "OUTP:LOAD?\n", "", "FREQ?\n", "1000\n", // it does not tell its load
				"VOLT "+c.amplitude+"\n", "", "VOLT:OFFS "+c.offset+"\n", "")
			p.Expect(g.Finds(wordclock.Output, "the output is off"), "OUTP?\n", "0\n")
			p.Expect(g.Release, c.local+"\n", "")
		})
	}
}

func TestRigol(t *testing.T) {
	converse(t, scpi.Rigol, func(p *script.Port, g script.Calls) {
		const name = "Rigol Technologies,DG1022Z,1,03.01.12"
		p.Expect(g.Identifies(name), "*IDN?\n", name+"\n")
		p.Expect(g.Tunes(48000.000001), "SOUR1:FREQ 48000.000001\n", "")
		p.Expect(g.Sets(wordclock.Shape), "SOUR1:SWE:STAT OFF\n", "", "SOUR1:BURS:STAT OFF\n", "", "SOUR1:MOD:STAT OFF\n", "",
			"SOUR1:FUNC SQU\n", "", "SOUR1:FUNC:SQU:DCYC 50\n", "")
		p.Expect(g.Sets(wordclock.Level), "OUTP1:LOAD INF\n", "", "SOUR1:VOLT:UNIT VPP\n", "",
			"OUTP1:LOAD?\n", "INFINITY\n", "SOUR1:VOLT 4\n", "", "SOUR1:VOLT:OFFS 2\n", "")
		// A load that did not take must not double the level.
		p.Expect(g.Sets(wordclock.Level), "OUTP1:LOAD INF\n", "", "SOUR1:VOLT:UNIT VPP\n", "",
			"OUTP1:LOAD?\n", "5.000000E+01\n", "SOUR1:VOLT 2\n", "", "SOUR1:VOLT:OFFS 1\n", "")
		p.Expect(g.Sets(wordclock.Output), "OUTP1:STATE ON\n", "")
		p.Expect(g.Release, "SYST:KLOC:STATE OFF\n", "")
	})
}

func TestSiglent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := script.New(t)
		g := script.Calls{Generator: scpi.NewSiglent(p, script.Signal)}
		const name, wave = "Siglent Technologies,SDG1032X,1,1.01", "C1:BSWV WVTP,SQUARE,FRQ,48000.25HZ,AMP,2V,OFST,1V,DUTY,50\n"
		p.Expect(g.Identifies(name), "*IDN?\n", name+"\n")
		p.Expect(g.Mute, "C1:OUTP OFF\n", "")
		p.Expect(g.Tunes(48000), "MODE INDEPENDENT\n", "", "C1:BSWV FRQ,48000\n", "")
		p.Expect(g.Tunes(48000.25), "C1:BSWV FRQ,48000.25\n", "")
		p.Expect(g.Reads(48000.25), "C1:BSWV?\n", wave)
		p.Expect(g.Reads(0), "C1:BSWV?\n", "C1:BSWV WVTP,NOISE,STDEV,0.1V\n")
		p.Expect(g.Tunes(48000), "C1:BSWV WVTP,SQUARE\n", "", "C1:BSWV FRQ,48000\n", "")
		p.Expect(g.Finds(wordclock.Output, "the output is off"), "C1:OUTP?\n", "C1:OUTP OFF,LOAD,HZ,POWERON_STATE,ON,PLRT,NOR\n")
		p.Expect(g.Finds(wordclock.Shape, "sweep, burst or modulation is on (C1:BTWV)"), "C1:BSWV?\n", wave, "MODE?\n", "MODE PHASE-LOCKED\n",
			"C1:SWWV?\n", "C1:SWWV STATE,OFF\n", "C1:BTWV?\n", "C1:BTWV STATE,ON,TRMD,OFF\n", "C1:MDWV?\n", "STATE,OFF\n")
		p.Expect(g.Tunes(48000), "MODE INDEPENDENT\n", "", "C1:BSWV FRQ,48000\n", "")
		p.Expect(g.Sets(wordclock.Shape), "C1:BTWV STATE,OFF\n", "", "C1:BSWV WVTP,SQUARE\n", "", "C1:BSWV DUTY,50\n", "")
		p.Expect(g.Sets(wordclock.Level), "C1:OUTP LOAD,HZ\n", "", "C1:BSWV AMP,4\n", "", "C1:BSWV OFST,2\n", "")
		p.Expect(g.Finds(wordclock.Level, ""), "C1:OUTP?\n", "C1:OUTP ON,LOAD,50\n", "C1:BSWV?\n", wave)
		p.Expect(g.Finds(wordclock.Level, "the level is 0 to 2 V"), "C1:OUTP?\n", "C1:OUTP ON,LOAD,HZ\n", "C1:BSWV?\n", wave)
		p.Expect(g.Sets(wordclock.Output), "C1:OUTP ON\n", "")
	})
}

func FuzzReplies(f *testing.F) {
	for _, seed := range []string{"", "A,B\n", "+4.8E+04\n", "C1:BSWV WVTP,SQUARE,FRQ,1HZ,AMP\n", "ON,LOAD,0\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, reply []byte) {
		for _, model := range []scpi.Model{scpi.Generic, scpi.HMF2525, scpi.HP33120A, scpi.Rigol} {
			script.FuzzReplies(t, reply, func(port io.ReadWriter) wordclock.Generator { return scpi.New(port, model, script.Signal) })
		}
		script.FuzzReplies(t, reply, func(port io.ReadWriter) wordclock.Generator { return scpi.NewSiglent(port, script.Signal) })
	})
}

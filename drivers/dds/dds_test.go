package dds_test

import (
	"io"
	"testing"
	"testing/synctest"

	"clocklink/drivers/dds"
	"clocklink/drivers/internal/script"
	"clocklink/wordclock"
)

func converseFY(t *testing.T, model string, test func(*script.Port, script.Calls)) {
	synctest.Test(t, func(t *testing.T) {
		p := script.New(t)
		g := script.Calls{Generator: dds.NewFY(p, script.Signal)}
		p.Expect(g.Identifies(model+" V1.8"), "\n\n\n", "", "UMO\n", model+"\n\n", "UVE\n", "V1.8\n\n", "UID\n", "7\n\n")
		test(p, g)
	})
}

func TestFY6900(t *testing.T) {
	converseFY(t, "FY6900-60M", func(p *script.Port, g script.Calls) {
		p.Expect(g.Mute, "WMN0\n", "\n")
		p.Expect(g.Tunes(48000.25), "RMF\n", "00001000.000000\n\n", "RMN\n", "0\n\n",
			"WMF00048000.250000\n", "\n", "RMF\n", "00048000.250000\n\n")
		p.Expect(g.Tunes(48000.3), "WMF00048000.300000\n", "\n")
		p.Expect(g.Sets(wordclock.Shape), "WMW01\n", "\n", "WMD50.0\n", "\n")
		p.Expect(g.Sets(wordclock.Level), "WMA4.00\n", "\n", "WMO2.00\n", "\n")
		p.Expect(g.Finds(wordclock.Level, "the level is -3 to 1 V"), "RMA\n", "40000\n\n", "RMO\n", "4294966296\n\n")
		p.Expect(g.Sets(wordclock.Output), "WMN1\n", "", "WMN1\n", "\n")
		p.Expect(g.Release)
	})
}

func TestFYTriesHertzBeforeMicrohertz(t *testing.T) {
	converseFY(t, "FY6900-60M", func(p *script.Port, g script.Calls) {
		p.Expect(g.Tunes(48000.25), "RMF\n", "1000.000000\n\n", "RMN\n", "0\n\n",
			"WMF00048000.250000\n", "\n", "RMF\n", "0.048000\n\n",
			"WMF00048000250000\n", "\n", "RMF\n", "48000.250000\n\n")
		p.Expect(g.Tunes(48000.3), "WMF00048000300000\n", "\n")
	})
}

func TestFYDroppedWriteDoesNotChangeTheFormat(t *testing.T) {
	converseFY(t, "FY6900-60M", func(p *script.Port, g script.Calls) {
		p.Expect(g.Tunes(48000), "RMF\n", "1000.000000\n\n", "RMN\n", "0\n\n",
			"WMF00048000.000000\n", "\n", "RMF\n", "1000.000000\n\n",
			"WMF00048000.000000\n", "\n", "RMF\n", "48000.000000\n\n")
	})
}

func TestFYAvoidsItsBadFractions(t *testing.T) {
	for _, model := range []string{"FY6900-60M", "FY6800-60M", "FY6600-60M"} {
		converseFY(t, model, func(p *script.Port, g script.Calls) {
			if p.Play(g.Tunes(48000.065536)) == nil {
				t.Error("a bad fraction was accepted")
			}
			p.Expect(g.Reads(48000.004464), "RMF\n", "00048000.070000\n\n")
		})
	}
}

func TestFY6600NeedsNoTrialOnALiveOutput(t *testing.T) {
	converseFY(t, "FY6600-60M", func(p *script.Port, g script.Calls) {
		p.Expect(g.Tunes(48000.05), "RMF\n", "48000.000000\n\n", "RMN\n", "255\n\n", "WMF00048000050000\n", "\n")
	})
}

func TestJDS6600(t *testing.T) {
	p := script.New(t)
	g := script.Calls{Generator: dds.NewJDS(p, script.Signal)}
	const ok = ":ok\r\n"
	p.Expect(g.Identifies("JDS6600-60M 7"), ":r00=0.\r\n", ":r00=60.\r\n", ":r01=0.\r\n", ":r01=7.\r\n")
	p.Expect(g.Tunes(48000.25), ":w23=4800025,0.\r\n", ":ok.\r\n")
	for _, reply := range []string{":r23=4800025,0.\r\n", ":r23=4800025,2.\r\n", ":r23=4800025000,3.\r\n"} {
		p.Expect(g.Reads(48000.25), ":r23=0.\r\n", reply)
	}
	for _, reply := range []string{":r23=1,5.\r\n", ":r23=1,-1.\r\n", ":r25=4000.\r\n", ok} {
		if p.Play(g.Reads(0), ":r23=0.\r\n", reply) == nil {
			t.Errorf("%q was accepted", reply)
		}
	}
	p.Expect(g.Sets(wordclock.Shape), ":w21=1.\r\n", ok, ":w29=500.\r\n", ok)
	p.Expect(g.Sets(wordclock.Level), ":w25=4000.\r\n", ok, ":w27=1200.\r\n", ok)
	// The second channel stays as it is.
	p.Expect(g.Sets(wordclock.Output), ":r20=0.\r\n", ":r20=0,1.\r\n", ":w20=1,1.\r\n", ok)
	p.Expect(g.Mute, ":r20=0.\r\n", ":r20=1,0.\r\n", ":w20=0,0.\r\n", ok)
}

func FuzzReplies(f *testing.F) {
	for _, seed := range []string{"", "FY6900\n\n", "00048000.250000\n\n", "\n", ":r23=4800025,4.\r\n", ":ok\r\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, reply []byte) {
		script.FuzzReplies(t, reply, func(port io.ReadWriter) wordclock.Generator { return dds.NewFY(port, script.Signal) })
		script.FuzzReplies(t, reply, func(port io.ReadWriter) wordclock.Generator { return dds.NewJDS(port, script.Signal) })
	})
}

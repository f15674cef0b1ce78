package hameg_test

import (
	"errors"
	"io"
	"testing"
	"testing/synctest"

	"clocklink/drivers/hameg"
	"clocklink/drivers/internal/script"
	"clocklink/wordclock"
)

func converse(t *testing.T, model hameg.Model, test func(*script.Port, script.Calls)) {
	synctest.Test(t, func(t *testing.T) {
		port := script.New(t)
		test(port, script.Calls{Generator: hameg.New(port, model, script.Signal)})
	})
}

func TestHM8131BeginsEveryWriteWithASpace(t *testing.T) {
	converse(t, hameg.HM8131, func(p *script.Port, g script.Calls) {
		p.Expect(g.Identifies("HAMEG HM8131-2"), " *IDN?\r", "HAMEG HM8131-2\r\n", " SNR?\r", "7\r", " RM1\r", "")
		p.Expect(g.Mute, " OT0\r", "")
		p.Expect(g.Tunes(48000.25), " FRQ:48000.25\r", "")
		p.Expect(g.Tunes(48000.0001), " FRQ:48000.0001\r", "")
		p.Expect(g.Reads(48000.25), " FRQ?\r", "FRQ:48.0002500E+3\r")
		p.Expect(g.Sets(wordclock.Shape), " SW0\r", "", " SK0\r", "", " AM0\r", "", " CTM\r", "", " SQR\r", "")
		p.Expect(g.Sets(wordclock.Level), " VPP\r", "", " AMP:4\r", "", " OFS:2\r", "")
		p.Expect(g.Sets(wordclock.Output), " OT1\r", "")
		p.Expect(g.Finds(wordclock.Shape, "the wave is not a plain square"), " STA?\r", "OT1 SW1 SQR\r")
		p.Expect(g.Finds(wordclock.Output, "the output is off"), " STA?\r", "OT0 SW0 SQR\r")
		p.Expect(g.Finds(wordclock.Level, "the level is -2 to 2 V"), " AMP?\r", "AMP:4.00E+0\r", " OFS?\r", "OFS:0E+0\r")
		p.Expect(g.Release, " RM0\r", "")
	})
}

func TestHM8150(t *testing.T) {
	converse(t, hameg.HM8150, func(p *script.Port, g script.Calls) {
		const name = "HAMEG Instruments,HM8150,1.12"
		p.Expect(g.Identifies(name), " *IDN?\r", name+"\r", "RM1\r", "")
		p.Expect(g.Tunes(48004), "FRQ:48004\r", "")
		p.Expect(g.Reads(10), "FRQ?\r", "FRQ:10.000E+0\r")
		p.Expect(g.Sets(wordclock.Shape), "SW0\r", "", "AM0\r", "", "CTM\r", "", "SQR\r", "", "OF1\r", "")
		p.Expect(g.Sets(wordclock.Level), "AMP:4\r", "", "OFS:2\r", "", "OF1\r", "")
		p.Expect(g.Finds(wordclock.Shape, "the offset is switched off"), "STA?\r", "OF0 SQR\r")
		p.Expect(g.Release, "RM0\r", "")
	})
}

func TestAnUnknownQueryIsNotAskedAgain(t *testing.T) {
	converse(t, hameg.HM8130, func(p *script.Port, g script.Calls) {
		p.Expect(g.Identifies("HM8130 (it gives no name)"), " *IDN?\r", "", " *IDN?\r", "", " FRQ?\r", "FRQ:1.0000E+3\r", " RM1\r", "")
		for _, lines := range [][]string{{" STA?\r", "", " STA?\r", "", " FRQ?\r", "FRQ:1.0000E+3\r"}, nil} {
			if err := p.Play(g.Finds(wordclock.Shape, ""), lines...); !errors.Is(err, wordclock.ErrUnreadable) {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestFiveDigits(t *testing.T) {
	for rate, want := range map[wordclock.Hertz]wordclock.Hertz{44100: 1, 96000: 1, 176400: 10, 192000: 10} {
		if got := hameg.New(nil, hameg.HM8150, wordclock.Signal{Nominal: rate}).Tuning().Resolution; got != want {
			t.Errorf("at %v Hz the step is %v, want %v", rate, got, want)
		}
	}
}

func FuzzReplies(f *testing.F) {
	for _, seed := range []string{"", "HAMEG,HM8131-2\r", "FRQ:48.004E+3\r", "OT1 SQR\r"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, reply []byte) {
		for _, model := range []hameg.Model{hameg.HM8131, hameg.HM8150, hameg.HM8130} {
			script.FuzzReplies(t, reply, func(port io.ReadWriter) wordclock.Generator { return hameg.New(port, model, script.Signal) })
		}
	})
}

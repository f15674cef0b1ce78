package generator

import (
	"strings"
	"testing"
	"time"
)

func TestOverUSBTMC(t *testing.T) {
	for _, name := range []string{"33220A", "DG1022Z", "SDG"} {
		onBench(t, name, func(b *bench) {
			b.config.Port, b.config.Dial = "/dev/usbtmc0", b.DialUSBTMC
			if f := b.probe(); f.Seen == 0 {
				b.Errorf("%s: %+v", name, f)
			}
			s := b.open()
			b.requireWordclock(b.reach(s, 48002))
			for n, fault := range []func(on bool){func(on bool) { b.Plug(!on) }, b.Deafen} {
				fault(true)
				b.await(5*time.Second, "the fault is reported", func() bool { return s.State().Fault != "" })
				if strings.Contains(s.State().Fault, "baud") {
					b.Errorf("%s: the advice is for a serial port: %s", name, s.State().Fault)
				}
				b.PowerCycle()
				fault(false)
				b.awaitRepair(s, uint64(n+1), repairLimit)
			}
			b.requireWordclock(48002)
			if b.Rejected() != nil {
				b.Errorf("%s rejected %q", name, b.Rejected())
			}
		})
	}
}

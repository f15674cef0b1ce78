package check

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/app/runner"
	"clocklink/internal/audio/alsa"
	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/host"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/monitor/status"
	"clocklink/internal/receiver"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/realtime"
	"clocklink/internal/system/stderr"
	"clocklink/internal/timing/cardclock"
	"clocklink/internal/tools/calibrate"
	"clocklink/internal/transport/packet"
	"clocklink/wordclock"
)

// stoppedAfter is how long a card may make no callback.
const stoppedAfter = 2 * time.Second

// card runs the program's own audio path, and wipes what that would play.
type card struct {
	config  device.Config
	audio   runner.Audio
	open    device.Opener
	refusal *line // why it is not running; set before start, it keeps the card closed

	live           atomic.Bool
	frames, called atomic.Int64 // the second on the monotonic clock
	tap            atomic.Pointer[device.Callback]
	info           atomic.Pointer[device.Info]
	stop           context.CancelFunc
	driving        sync.WaitGroup

	// These may be read after close.
	last    status.Snapshot
	rate    cardclock.RateMeter
	stopped bool
	sent    jitter // of a master's blocks
}

func (t *trial) newCard() *card {
	c := &card{open: host.Open}
	if o := t.receiver; o != nil {
		c.config, c.audio.Wiring, c.audio.Bits = o.Card, o.Wiring, fidelity.FullBits
		c.audio.Engine = receiver.New(o.TrialEngine(t.method), zerolog.Nop())
		if o.Link.Duplex {
			c.audio.Send = func(packet.Block) {}
		}
		return c
	}
	o := &t.master
	c.config, c.audio.Wiring, c.audio.Bits, c.audio.Leads = o.Card, o.Wiring, o.Bits, true
	c.audio.Send = func(b packet.Block) { c.sent.add(hostclock.Now(), uint32(b.Position), o.Card.Rate) }
	if o.Duplex {
		c.audio.Engine = receiver.New(receiver.Config{
			Rate: o.Card.Rate, Block: o.Card.Block, Wiring: device.Wiring{Outputs: o.Wiring.Outputs}, Method: t.method,
		}, zerolog.Nop())
	}
	return c
}

func (c *card) openSilent(config device.Config, process device.Callback) (device.Stream, error) {
	stream, err := c.open(config, func(in, out []int32, t device.Tick) {
		process(in, out, t)
		clear(out)
		if out == nil && config.Outputs > 0 { // only one direction is counted
			return
		}
		c.frames.Add(int64(config.Block))
		c.called.Store(int64(t.Now))
		if tap := c.tap.Load(); tap != nil {
			(*tap)(in, out, t)
		}
	})
	if err == nil {
		c.info.Store(new(stream.Info()))
	}
	return stream, err
}

func (c *card) start(ctx context.Context) {
	if c.refusal != nil || ctx.Err() != nil {
		return
	}
	c.called.Store(int64(hostclock.Now()))
	if err := c.audio.Start(c.openSilent, c.config, zerolog.Nop(), func(error) {}); err != nil {
		c.refusal = new(explained(failed, err.Error()))
		if c.heldByAnother() {
			c.refusal = new(say(busy, "another program has the card, and was left alone").
				fix("stop that program for the check; it may be Clocklink itself, PipeWire or JACK"))
		}
		return
	}
	c.live.Store(true)
	ctx, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	c.driving.Go(func() {
		_ = runner.Drive(ctx, c.audio.Tick, func() { // it fails only for a cause, and none is given
			c.last = status.Snapshot{}
			c.audio.Describe(&c.last)
			called := time.Duration(c.called.Load())
			c.rate.Add(called, c.frames.Load())
			c.stopped = hostclock.Now()-called > stoppedAfter
		})
	})
}

// heldByAnother reports whether a device of the chosen name is in use. It asks no other, and not through PortAudio,
// which would set each card's rate to list it.
func (c *card) heldByAnother() bool {
	defer stderr.Silence()() // plug-ins print when their server is not there
	named, _ := alsa.Names() // without a list, the name itself is still tried
	name := cmp.Or(c.config.Device, "default")
	named = slices.DeleteFunc(named, func(d device.Device) bool { return !strings.Contains(strings.ToLower(d.Name), strings.ToLower(name)) })
	return slices.ContainsFunc(append(named, alsa.Named(name)), func(d device.Device) bool {
		_ = alsa.Probe(&d) // a device that is in use fails, and is marked
		return d.Input.Busy && c.audio.Send != nil || d.Output.Busy && c.audio.Engine != nil
	})
}

func (c *card) running() bool { return c.live.Load() }

func (c *card) busy() bool { return c.refusal != nil && c.refusal.Result == busy }

func (c *card) close() {
	if c.live.Swap(false) {
		c.stop()
		c.driving.Wait()
		c.audio.Close()
	}
}

// measure returns the running card's rate by the system clock, as soon as that is known well enough.
func (c *card) measure(ctx context.Context, within wordclock.PPM) (calibrate.Result, error) {
	const longest = 9 // seconds
	ctx, enough := context.WithCancel(ctx)
	defer enough()
	return calibrate.Run(ctx, calibrate.Options{
		Card: c.config, Playback: true, Seconds: longest, Discipline: hostclock.WallDiscipline,
		Open: func(_ device.Config, callback device.Callback) (device.Stream, error) {
			c.tap.Store(&callback)
			return tapped{c}, nil
		},
		Progress: func(r calibrate.Result) {
			if r.BoundPPM < within {
				enough()
			}
		},
	})
}

// tapped is a second view of a running card.
type tapped struct{ card *card }

func (t tapped) Info() device.Info { return *t.card.info.Load() }

func (tapped) Err() error { return nil }

func (t tapped) Close() error {
	t.card.tap.Store(nil)
	return nil
}

func (c *card) block() time.Duration {
	return pcm.Format{Rate: c.config.Rate}.Duration(c.config.Block)
}

func (c *card) judge() line {
	if c.refusal != nil {
		return *c.refusal
	}
	s := c.last.Card
	switch wrong := c.rate.Wrong(s.Rate, 0); {
	case c.stopped:
		return say(failed, "%s opens, but does not run", s.Name).fix("check that it is plugged in, and that it has a clock")
	case wrong != 0 && s.Xruns == 0:
		return say(failed, "%s runs at %d Hz, not %d", s.Name, wrong, s.Rate).fix("check its clock source and its own panel, or change --rate on both sides")
	case s.Xruns > 0:
		return say(warned, "%s ran, but with dropouts (xruns: %d)", s.Name, s.Xruns).fix("check %s", device.XrunAdvice())
	}
	return say(passed, "%s: %d channels at %d Hz, %s, no xruns", s.Name, s.Channels, s.Rate, cmp.Or(s.Format, s.Backend))
}

func (c *card) judgeExactness(program string) line {
	info := c.info.Load()
	switch {
	case program == "clockplay":
		return say(skipped, "clockplay changes samples by design; clockslave does not")
	case info == nil:
		return say(skipped, "the card was not opened")
	}
	var verdicts []fidelity.Verdict
	if info.Output.Channels > 0 {
		verdicts = append(verdicts, info.Output.Path.Verdict("output"))
	}
	if info.Input.Channels > 0 {
		verdicts = append(verdicts, fidelity.Sending(info.Input.Path, c.audio.Bits))
	}
	scope := "between this program and its card; the other side's half was not seen"
	if s := c.last; !c.audio.Leads && s.Playback != nil && s.Playback.Received > 0 {
		scope = "from the master's card to this one"
		if s.Exact == nil {
			verdicts = append(verdicts, fidelity.Verdict{Exactness: fidelity.Undecided, Reason: s.ExactReason})
		} else if !*s.Exact {
			verdicts = append(verdicts, fidelity.Verdict{Exactness: fidelity.Inexact, Reason: s.ExactReason})
		}
	}
	switch v := fidelity.Worst(verdicts...); {
	case v.Exactness == fidelity.Undecided:
		return say(warned, "not known: %s", v.Reason).fix("to be sure, give both sides a hw: device that clockctl devices lists")
	case v.Exactness == fidelity.Inexact && v.Fix == "":
		return explained(failed, v.Reason)
	case v.Exactness == fidelity.Inexact:
		return line{Result: failed, Found: v.Reason, Fix: v.Fix}
	}
	return say(passed, "no sample changes %s", scope)
}

// tryRealTime asks for what the audio threads will, on a thread that then ends.
func tryRealTime() line {
	if runtime.GOOS != "linux" {
		return say(skipped, "this system raises its audio threads by itself")
	}
	var trying sync.WaitGroup
	trying.Go(func() { realtime.Enter(realtime.Audio) })
	trying.Wait()
	realtime.LockMemory()
	if err := realtime.Refusal(); err != nil {
		return say(warned, "refused: %v", err).
			fix("give this user rtprio %d and memlock unlimited in /etc/security/limits.d, as the systemd units have; until then, raise --device-latency", realtime.Audio)
	}
	return say(passed, "priority %d and locked memory are granted", realtime.Audio)
}

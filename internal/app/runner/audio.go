package runner

import (
	"cmp"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/device"
	"clocklink/internal/audio/fidelity"
	"clocklink/internal/audio/meter"
	"clocklink/internal/monitor/status"
	"clocklink/internal/receiver"
	"clocklink/internal/sender"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/packet"
)

// Audio joins a card to what a program plays on it, what it sends from it, or both.
type Audio struct {
	Engine       *receiver.Engine   // nil plays nothing
	Send         func(packet.Block) // nil sends nothing
	Cadence      *sender.Cadence    // nil sends the card's blocks as they are
	Bits         int                // on the wire, of what is sent
	Leads        bool               // what is sent is the main stream, and what is played its return
	Wiring       device.Wiring
	RequireExact bool
	Metered      func() bool // reports whether anyone looks at the levels; nil is never

	inputs, outputs meter.Meter

	log       zerolog.Logger
	sender    *sender.Sender
	watchdog  *device.Watchdog
	sending   atomic.Pointer[fidelity.Verdict]
	xruns     uint64 // of the input, as last logged
	wrongRate int    // likewise
}

// Start opens the card. failed is called if it stops, and cannot be opened again by this process.
func (a *Audio) Start(open device.Opener, c device.Config, log zerolog.Logger, failed func(error)) (err error) {
	a.log = log
	if a.Engine != nil {
		c.Outputs = a.Wiring.OutputsAtFirst()
	}
	if a.Send != nil {
		inputs := a.Wiring.Captured()
		c.Inputs = inputs.Span()
		if a.sender, err = sender.Start(sender.NewRecorder(c.Rate, c.Block, inputs), a.Cadence, a.Send); err != nil {
			return err
		}
	}
	a.watchdog, err = device.Watch(open, c, device.Client{Callback: a.process, Opened: a.opened, Failed: failed}, log)
	if err != nil && a.sender != nil {
		a.sender.Close()
	}
	return err
}

func (a *Audio) process(in, out []int32, t device.Tick) {
	if out != nil {
		a.Engine.Play(out, t)
		a.outputs.Tap(out)
	}
	if in != nil {
		a.sender.Record(in, t)
		a.inputs.Tap(in)
	}
}

func (a *Audio) opened(info device.Info) error {
	wiring := a.Wiring
	if a.Leads { // its count is for the inputs, and the return has its own
		wiring.Inputs, wiring.Channels = wiring.Captured(), 0
	}
	if err := wiring.Fits(info); err != nil {
		return err
	}
	var input, output fidelity.Verdict
	if a.sender != nil {
		input = fidelity.Sending(info.Input.Path, a.Bits)
		a.sender.SetSource(fidelity.Source{Effect: info.Input.Path.Effect, Bits: info.Input.Path.Bits, Required: a.RequireExact})
	}
	if a.Engine != nil {
		output = info.Output.Path.Verdict("output")
	}
	if worst := fidelity.Worst(input, output); a.RequireExact && worst.Exactness == fidelity.Inexact {
		return errors.New("--require-exact refuses the card, since " + worst.Explain())
	}
	if was := a.sending.Swap(&input); input.Exactness == fidelity.Inexact && (was == nil || *was != input) {
		a.log.Warn().Str("why", input.Reason).Str("check", input.Fix).Msg("The samples that are sent are not exact")
	}
	if a.Engine != nil {
		a.Engine.SetCard(info.Output)
	}
	return nil
}

// Tick runs the Engine's control loop once, and opens as many outputs as its stream needs.
func (a *Audio) Tick(now time.Duration) {
	if a.Engine != nil {
		a.Engine.Tick(now)
		a.watchdog.NeedOutputs(a.Engine.Outputs())
	}
}

// Describe fills in a snapshot's state, and its parts on the card and on playback.
func (a *Audio) Describe(s *status.Snapshot) {
	if a.Engine != nil {
		a.Engine.Describe(s)
	}
	if a.sender != nil {
		xruns, frames := a.sender.Losses()
		if xruns != a.xruns {
			a.log.Warn().Str("direction", "input").Str("check", device.XrunAdvice()).Msg("The card had an xrun")
		}
		a.xruns = xruns
		s.Card.Xruns += xruns
		s.Card.LostFrames += frames
	}
	if a.Leads {
		a.describeMaster(s)
	}
	// A master's audio may leave its card and still reach nobody.
	if n := s.Network; n.Problem != "" && !n.Tolerated && s.Fault == "" && (!s.Sounding || a.Leads) {
		s.State, s.Fault, s.Sounding = "fault", n.Problem, false
	}
	a.watchdog.Describe(s)
	if a.Leads {
		a.checkRate(s)
	}
	a.describeLevels(s)
}

func (a *Audio) describeLevels(s *status.Snapshot) {
	if a.Metered == nil || !a.Metered() {
		a.inputs.Off()
		a.outputs.Off()
		return
	}
	now := hostclock.Now()
	if a.sender != nil {
		s.Inputs = a.inputs.Read(now, s.Card.Rate, s.Card.Block, a.Wiring.Captured())
	}
	if a.Engine != nil {
		played := a.Wiring.Outputs
		if len(played) == 0 {
			played = device.First(cmp.Or(a.Engine.Outputs(), a.Wiring.OutputsAtFirst()))
		}
		s.Outputs = a.outputs.Read(now, s.Card.Rate, s.Card.Block, played)
	}
}

// describeMaster judges the master's own half of the way, and the other half by what its receivers report.
func (a *Audio) describeMaster(s *status.Snapshot) {
	verdict := *a.sending.Load()
	for _, slave := range s.Slaves {
		switch {
		case slave.State == "silent" || slave.State == "waiting":
		case slave.Exact == nil:
			verdict = fidelity.Worst(verdict, fidelity.Verdict{Exactness: fidelity.Undecided, Reason: "a receiver does not know, or does not say"})
		case !*slave.Exact:
			verdict = fidelity.Worst(verdict, fidelity.Verdict{Exactness: fidelity.Inexact, Reason: "a receiver changes samples", Fix: "its own status says how"})
		}
	}
	s.Clock, s.Card.Channels = nil, len(a.Wiring.Captured())
	s.Sounding, s.Exact, s.ExactReason = a.sender.Sending(hostclock.Now()), verdict.Exactness.Bool(), verdict.Explain()
	if s.Fault == "" {
		s.State = "sending"
	}
}

// checkRate names a master's card that has been turned to another rate.
func (a *Audio) checkRate(s *status.Snapshot) {
	was := a.wrongRate
	a.wrongRate = a.sender.WrongRate()
	if a.wrongRate == 0 || !s.Sounding {
		return
	}
	s.State = "fault"
	s.Fault = fmt.Sprintf("this card runs at %d Hz, not %d: check its clock source and its own panel, or change --rate on both sides", a.wrongRate, s.Card.Rate)
	if was == 0 {
		a.log.Error().Str("check", s.Fault).Msg("The card runs at the wrong rate")
	}
}

// Close stops the card.
func (a *Audio) Close() {
	a.watchdog.Close()
	if a.sender != nil {
		a.sender.Close()
	}
}

package check

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/app/runner"
	"clocklink/internal/receiver"
)

// steeringEnds is when the measuring of the card's response is cut short, so that the generator is back in half a minute.
const steeringEnds = 26 * time.Second

// trial is one check.
type trial struct {
	*settings
	receiver *runner.Options // nil for a master
	method   receiver.Method
}

// newTrial refuses what the program itself would.
func newTrial(s *settings) (t *trial, err error) {
	t = &trial{settings: s, method: receiver.Measure()}
	switch s.program {
	case "clockslave":
		t.receiver = &s.slave.Options
		if err = s.slave.Adopt(s.flags); err == nil {
			err = s.slave.Refusal()
		}
	case "clockplay":
		t.receiver = &s.play.Options
		t.method, err = s.play.Trial()
	default:
		err = s.master.Refusal()
	}
	return t, err
}

// run opens the path, the generator and the card, in that order: each may show that a real program is at work,
// and nothing is moved until all three have been asked.
func (t *trial) run(ctx context.Context) *report {
	began := time.Now()
	watch, stopWatching := context.WithTimeout(ctx, time.Duration(t.seconds)*time.Second)
	defer stopWatching()
	rights := tryRealTime()
	if t.program == "clockslave" {
		_ = t.receiver.AwaitRate(ctx, zerolog.Nop()) // the path meets the same error
	}
	c, p := t.newCard(), t.newPath()
	p.open(ctx, watch, c)

	s := steering{clock: say(skipped, "%s steers no clock", t.program), follows: say(skipped, "nothing is steered")}
	if t.program == "clockslave" {
		s.config, s.setUp = t.slave.Generator(), t.setUp
		s.open(ctx, c, p.busy())
	}
	c.start(ctx)
	measuring, stopMeasuring := context.WithDeadline(ctx, began.Add(steeringEnds))
	defer stopMeasuring()
	s.try(measuring, c, p.busy())
	s.releaseGenerator()
	if c.running() || p.waits() {
		<-watch.Done()
	}
	stopWatching()
	p.close()
	c.close()
	s.releaseTrim()

	r := &report{Version: reportVersion, Program: t.program, Interrupted: ctx.Err() != nil}
	if r.Interrupted { // what was cut short proves nothing, but a generator that is not back must be told of
		r.Steps = []line{}
		if s.stranded {
			r.add("generator", s.clock)
		}
		return r
	}
	r.add("card", c.judge())
	r.add("exactness", c.judgeExactness(t.program))
	r.add("real-time", rights)
	r.add("generator", s.clock)
	r.add("follows", s.judgeFollows(&p.stream.jitter))
	p.judge(r, c)
	return r
}

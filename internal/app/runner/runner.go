package runner

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/app/service"
	"clocklink/internal/audio/pcm"
	"clocklink/internal/monitor/offsetlog"
	"clocklink/internal/monitor/status"
	"clocklink/internal/receiver"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/timing/reference"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/session"
	"clocklink/wordclock"
)

// ticksPerSnapshot gives five snapshots a second.
const ticksPerSnapshot = 4

// returnBits is the width of the samples that a slave sends back.
const returnBits = 24

// Feed is where a receiver's audio comes from. A link.Receiver is one.
type Feed interface {
	Send(packet.Block) // return audio
	Report(control.Condition)
	Master() string
	Status() status.Network
	Close() error
}

// Retimer puts the input of a card that runs free on the master's clock.
type Retimer interface {
	Follow(reference.Clock) error
	Send(packet.Block)
}

// Role is what sets one receiving program apart from the other.
type Role struct {
	Program string
	// Method is called once the offset log and the network are open, so that a mistake in those
	// leaves the generator alone.
	Method func() (receiver.Method, error)
	// Feed, if set, replaces the network.
	Feed func(deliver func(*packet.Packet)) Feed
	// Return, if set, stands between the card's input and send, which takes return audio.
	Return func(card pcm.Format, block int, send func(packet.Block)) Retimer
	// Each, if set, sees every snapshot and may add to it. mean is the long-term mean frequency.
	Each func(s *status.Snapshot, master string, mean wordclock.Hertz)
}

// Run plays a stream until the context ends.
func Run(ctx context.Context, o Options, role Role, svc *service.Service) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	rows, err := openRows(o.OffsetLog, svc.Log)
	if err != nil {
		return err
	}
	defer rows.close()
	var ready atomic.Pointer[receiver.Engine]
	o.Link.Slack = func() time.Duration {
		if engine := ready.Load(); engine != nil {
			return engine.Slack()
		}
		return 0
	}
	o.Link.OnExchange = func(x packet.Exchange) {
		if engine := ready.Load(); engine != nil {
			engine.Exchange(x)
		}
	}
	repair := RepairCheck{Buffer: o.Buffer}
	feed, err := openFeed(ctx, o, role, svc.Log, func(p *packet.Packet) {
		if engine := ready.Load(); engine != nil {
			repair.Packet(p)
			engine.Packet(p, hostclock.Read())
		}
	})
	if err != nil {
		return err
	}
	defer feed.Close()
	method, err := role.Method()
	if err != nil {
		return err
	}
	engine := receiver.New(o.engine(method), svc.Log)

	audio := Audio{Engine: engine, Wiring: o.Wiring, RequireExact: o.RequireExact, Bits: returnBits, Metered: svc.ShowsLevels}
	if o.Link.Duplex {
		audio.Send = feed.Send
	}
	var retimer Retimer
	if o.Link.Duplex && role.Return != nil {
		retimer = role.Return(pcm.Format{Rate: o.Card.Rate, Channels: len(o.Wiring.Captured())}, o.Card.Block, feed.Send)
		audio.Send = retimer.Send
	}
	if err := audio.Start(o.Open, o.Card, svc.Log, stop); err != nil {
		return err
	}
	defer audio.Close()
	ready.Store(engine)
	if o.Delay > 0 && !o.Linked {
		go watchWallClock(ctx, hostclock.WallDiscipline, svc.Log)
	}

	return Drive(ctx, audio.Tick, func() {
		s := status.Snapshot{Program: role.Program, Time: time.Now(), Network: feed.Status()}
		audio.Describe(&s)
		repair.Review(hostclock.Now(), svc.Log)
		if retimer != nil {
			if err := retimer.Follow(engine.MasterClock()); err != nil {
				stop(err)
			}
		}
		if role.Each != nil {
			role.Each(&s, feed.Master(), engine.Mean())
		}
		feed.Report(control.Condition{State: s.State, Lost: s.Playback.Lost, Sounding: control.AnswerOf(&s.Sounding), Exact: control.AnswerOf(s.Exact)})
		rows.add(s)
		svc.Publish(s)
	})
}

// Drive calls tick, if there is one, at an Engine's pace, and publish five times a second, until the context ends.
// It returns the cause, if that was a failure.
func Drive(ctx context.Context, tick func(now time.Duration), publish func()) error {
	period, ticks := receiver.TickEvery, ticksPerSnapshot
	if tick == nil {
		period, ticks, tick = period*ticksPerSnapshot, 1, func(time.Duration) {}
	}
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for n := 0; ctx.Err() == nil; n = (n + 1) % ticks {
		tick(hostclock.Now())
		if n == 0 {
			publish()
		}
		<-ticker.C
	}
	if cause := context.Cause(ctx); !errors.Is(cause, ctx.Err()) {
		return cause
	}
	return nil
}

func openFeed(ctx context.Context, o Options, role Role, log zerolog.Logger, deliver func(*packet.Packet)) (Feed, error) {
	if role.Feed != nil {
		return role.Feed(deliver), nil
	}
	c := o.Link
	c.OnPacket, c.Format.Rate, c.Format.Channels, c.Format.Bits, c.Block = deliver, o.Card.Rate, len(o.Wiring.Captured()), returnBits, o.Card.Block
	if o.Session != "" {
		return follow(ctx, o.Session, o.announcement, c, log)
	}
	return session.OpenReceiver(ctx, c, log)
}

// rows picks the snapshots for the offset log: one a second, and each change of state.
type rows struct {
	log   *offsetlog.Log
	state string
	count int
}

func openRows(path string, log zerolog.Logger) (r rows, err error) {
	if path != "" {
		r.log, err = offsetlog.Open(path, log)
	}
	return r, err
}

func (r *rows) add(s status.Snapshot) {
	const perRow = int(time.Second / receiver.TickEvery / ticksPerSnapshot)
	if r.log != nil && (r.count%perRow == 0 || s.State != r.state) {
		r.log.Row(s)
	}
	r.state = s.State
	r.count = (r.count + 1) % perRow
}

func (r *rows) close() {
	if r.log != nil {
		r.log.Close()
	}
}

// watchWallClock warns whenever the system clock stops being kept by a time daemon.
func watchWallClock(ctx context.Context, discipline func() hostclock.Discipline, log zerolog.Logger) {
	ticker := time.NewTicker(10 * time.Second)
	defer ticker.Stop()
	for kept := true; ; {
		d := discipline()
		if kept && d.Known && !d.Synchronised {
			log.Warn().Str("check", "that PTP or chrony runs and has a source; devices play as far apart as their clocks are").
				Msg("The system clock is not synchronised")
		}
		kept = d.Synchronised
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

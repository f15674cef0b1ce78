package runner

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/discovery"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/session"
)

const (
	// usualAnnouncementWait covers one interval of clockmaster's and of PipeWire's. AES67 devices take 30 s.
	usualAnnouncementWait = 6 * time.Second
	// faultAfter is how long there may be no announcement, or no audio, before that is a fault.
	faultAfter = 3 * time.Second
	// silentAfter is how long a session must send no audio before another of its name may take its place.
	silentAfter = time.Second
)

// followed is the Feed of a session that SAP announces. It opens a receiver for the session's description, and
// another whenever that changes. The card and the servo run on meanwhile.
type followed struct {
	name     string
	log      zerolog.Logger
	began    time.Duration
	listener *discovery.Listener
	ctx      context.Context
	config   session.ReceiverConfig

	receiver atomic.Pointer[session.Receiver] // nil while there is nothing to receive
	heard    atomic.Int64                     // when audio last came, on the monotonic clock

	mu      sync.Mutex
	current *discovery.Announcement
	deleted bool
	logged  string         // the last diagnosis
	failure error          // why current has no receiver
	closed  status.Network // the counts of earlier receivers
}

// AwaitRate gives the card the rate of the session, unless a rate was given. It is for a program that cannot
// resample. It waits only a few seconds, and no later announcement changes the rate.
func (o *Options) AwaitRate(ctx context.Context, log zerolog.Logger) error {
	if o.Session == "" || !o.rateIsOpen {
		return nil
	}
	ctx, stop := context.WithTimeout(ctx, usualAnnouncementWait)
	defer stop()
	listener, err := discovery.Listen(o.Link.Interface, func(a discovery.Announcement) {
		if !a.Deleted && a.Name == discovery.CleanName(o.Session) && o.announcement == nil {
			o.announcement, o.Card.Rate = &a, cmp.Or(a.Stream.Format.Rate, o.Card.Rate)
			stop()
		}
	})
	if err != nil {
		return err
	}
	defer listener.Close()
	log.Info().Str("session", o.Session).Msg("Waiting for the session's announcement, to take its rate")
	<-ctx.Done()
	return nil
}

// follow receives with those settings, but for what the announcements give. first may be nil.
func follow(ctx context.Context, name string, first *discovery.Announcement, c session.ReceiverConfig, log zerolog.Logger) (f *followed, err error) {
	f = &followed{name: discovery.CleanName(name), log: log, began: hostclock.Now(), ctx: ctx, config: c}
	f.config.OnPacket = func(p *packet.Packet) {
		f.heard.Store(int64(p.Arrived))
		c.OnPacket(p)
	}
	if f.listener, err = discovery.Listen(c.Interface, f.announced); err != nil {
		return nil, err
	}
	if first != nil {
		f.announced(*first)
	}
	return f, nil
}

func (f *followed) announced(a discovery.Announcement) {
	f.mu.Lock()
	defer f.mu.Unlock()
	old, silent := f.current, hostclock.Now()-time.Duration(f.heard.Load()) > silentAfter
	switch {
	case a.Deleted: // the receiver stays, since the session may well come back as it was
		f.deleted = f.deleted || old != nil && a.Concerns(*old)
		return
	case a.Name != f.name:
		return
	case old == nil, a.Concerns(*old) && a.Interface == old.Interface, silent, f.deleted:
	case a.Concerns(*old): // the same session, heard on a second interface
		return
	default:
		f.log.Warn().Str("session", f.name).Stringer("peer", a.From).Str("check", "give each sender a name of its own").
			Msg("Ignoring a second session of that name")
		return
	}
	f.current, f.deleted = &a, false
	if f.receiver.Load() == nil || !reflect.DeepEqual(a.Stream, old.Stream) || a.Interface != old.Interface {
		f.reopen()
	}
}

// reopen replaces the receiver, and gives the new one its time to hear audio.
func (f *followed) reopen() {
	f.closeReceiver()
	a := *f.current
	f.failure = a.Refusal
	if f.failure != nil {
		return
	}
	c := f.config
	c.Described, c.Interface = &a.Stream, cmp.Or(c.Interface, a.Interface)
	r, err := session.OpenReceiver(f.ctx, c, f.log)
	f.failure = err
	if err == nil {
		f.receiver.Store(r)
		f.heard.Store(int64(hostclock.Now()))
		f.log.Info().Str("session", f.name).Stringer("peer", a.From).Stringer("address", a.Stream.To).Stringer("format", a.Stream.Format).
			Msg("Following the session")
	}
}

func (f *followed) closeReceiver() {
	if r := f.receiver.Swap(nil); r != nil {
		_ = r.Close() // a socket that fails to close is gone all the same
		last := r.Status()
		f.closed.Sent += last.Sent
		f.closed.Rejected += last.Rejected
	}
}

func (f *followed) Send(b packet.Block) {
	if r := f.receiver.Load(); r != nil {
		r.Send(b)
	}
}

func (f *followed) Report(c control.Condition) {
	if r := f.receiver.Load(); r != nil {
		r.Report(c)
	}
}

func (f *followed) Master() string {
	if r := f.receiver.Load(); r != nil {
		return r.Master()
	}
	return ""
}

func (f *followed) Status() (n status.Network) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if r := f.receiver.Load(); r != nil {
		n = r.Status()
	}
	n.Sent += f.closed.Sent
	n.Rejected += f.closed.Rejected
	problem := f.diagnose(hostclock.Now(), n.Problem != "" && !n.Tolerated)
	if problem != "" && problem != f.logged {
		f.log.Error().Str("check", problem).Msg("Cannot follow the session")
	}
	f.logged, n.Problem, n.Tolerated = problem, cmp.Or(problem, n.Problem), n.Tolerated && problem == ""
	return n
}

// diagnose says why the session gives no audio, or returns "". explained is whether its receiver knows a cause.
func (f *followed) diagnose(now time.Duration, explained bool) string {
	switch silent := now-time.Duration(f.heard.Load()) > faultAfter; {
	case f.current == nil && now-f.began > faultAfter:
		return fmt.Sprintf("no session named %q has been announced: check the name with clockctl streams; some devices announce only every 30 s", f.name)
	case f.current == nil:
	case f.failure != nil:
		return fmt.Sprintf("the session %q cannot be played: %v", f.name, f.failure)
	case silent && f.deleted:
		return fmt.Sprintf("the session %q has ended: start its sender again", f.name)
	case silent && !explained:
		return fmt.Sprintf("the session %q was announced, but no audio comes to %v: check its sender, and that the switches pass that address",
			f.name, f.current.Stream.To)
	}
	return ""
}

func (f *followed) Close() error {
	f.listener.Close()
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closeReceiver()
	return nil
}

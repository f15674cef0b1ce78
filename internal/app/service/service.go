// Package service is what the long-running programs share: the log, the status line, the web server and
// the link to systemd, all fed by the snapshots of one control loop.
package service

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"github.com/rs/zerolog"

	"clocklink/internal/monitor/eventlog"
	"clocklink/internal/monitor/status"
	"clocklink/internal/monitor/web"
	"clocklink/internal/system/stderr"
)

const (
	redrawEvery = 250 * time.Millisecond
	logEvery    = 5 * time.Second
	notifyEvery = time.Second
	// systemdWidth leaves room for a whole fault, since systemctl cuts or wraps the line itself.
	systemdWidth = 400
)

// Service shows a program's state to people and to systemd.
type Service struct {
	Log zerolog.Logger

	events   *eventlog.Journal
	board    *web.Board
	server   *http.Server // idle and without an address, unless the Options name one
	width    func() int   // of the terminal; nil without one
	stop     context.CancelFunc
	watching sync.WaitGroup
}

// Start opens the log and the web server, which both last until Close. When ctx ends, systemd is told that
// the program is stopping.
func Start(ctx context.Context, o Options) (*Service, error) {
	out := o.Output
	if out == nil {
		out = stderr.File()
	}
	level, err := o.level()
	if err != nil {
		return nil, err
	}
	style, err := o.style(out)
	if err != nil {
		return nil, err
	}
	s := &Service{events: eventlog.New(out, style), board: web.NewBoard(), server: new(http.Server), width: style.Width}
	s.Log = zerolog.New(s.events).Level(level)
	if o.HTTP != "" {
		if s.server, err = web.Serve(o.HTTP, s.board, s.events.Recent, s.Log); err != nil {
			s.events.Close()
			return nil, err
		}
		s.Log.Info().Str("url", "http://"+s.Address()+"/").Msg("Serving the status page")
	}
	periodic := zerolog.Nop()
	if style.Width == nil {
		periodic = s.Log.Output(s.events.Periodic())
	}
	ctx, s.stop = context.WithCancel(ctx)
	s.watching.Go(func() { s.watch(ctx, periodic) })
	return s, nil
}

// Publish takes the control loop's latest snapshot, which the caller must not change afterwards. It does
// no I/O. Without a call for some seconds the state shows as stale, and systemd's watchdog goes unfed.
func (s *Service) Publish(snapshot status.Snapshot) { s.board.Post(snapshot) }

// ShowsLevels reports whether there is a terminal, or an open page, to show the peak meters.
func (s *Service) ShowsLevels() bool { return s.width != nil || s.board.LevelsWanted() }

// OfferSwitches gives the page the demo's switches, which h serves under /switches/.
func (s *Service) OfferSwitches(h http.Handler) { s.board.OfferSwitches(h) }

// Address returns the web server's host and port, or "" without one.
func (s *Service) Address() string { return s.server.Addr }

// Close stops the web server and flushes the log.
func (s *Service) Close() {
	s.stop()
	s.watching.Wait()
	s.server.Close()
	s.events.Close()
}

func (s *Service) watch(ctx context.Context, periodic zerolog.Logger) {
	ticks := time.Tick(redrawEvery)
	var logged, notified time.Time
	for {
		select {
		case <-ctx.Done():
			s.notify(daemon.SdNotifyStopping)
			return
		case <-ticks:
		}
		view, ok := s.board.Latest()
		if !ok {
			continue
		}
		if s.width != nil {
			s.events.SetStatus(statusLine(view, s.width()-1))
		}
		if view.Stale {
			s.Log.Error().Float64("silent_seconds", view.AgeSeconds).
				Str("check", "the machine's load and the sound card; restart the program if this lasts").
				Msg("The control loop has stalled")
			continue
		}
		if time.Since(logged) >= logEvery {
			logged = time.Now()
			logStatus(periodic, view.Snapshot)
		}
		if time.Since(notified) >= notifyEvery {
			notified = time.Now()
			s.notify(daemon.SdNotifyReady + "\n" + daemon.SdNotifyWatchdog + "\nSTATUS=" + eventlog.Printable(statusLine(view, systemdWidth)))
		}
	}
}

// notify does nothing unless systemd started the program.
func (s *Service) notify(state string) {
	if _, err := daemon.SdNotify(false, state); err != nil {
		s.Log.Warn().Err(err).Str("check", "NOTIFY_SOCKET, and the unit's RestrictAddressFamilies").
			Msg("Cannot reach systemd")
	}
}

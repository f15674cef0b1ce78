package device

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/system/realtime"
	"clocklink/internal/system/setting"
)

const (
	checkEvery = 250 * time.Millisecond
	// These are in checks rather than time, so that a process that was itself stopped does not blame
	// its card. A card that has only lost its clock is left open for long, since a USB card that is
	// opened without one changes its clock source.
	faultAfter, reopenAfter = 4, 240
	// retryEvery is the time between attempts to open a card that has gone.
	retryEvery = time.Second
	// closeWithin bounds the wait for a driver that hangs.
	closeWithin = 5 * time.Second
)

const stopped = "the sound card has stopped: check that it is plugged in, and that it has a clock"

// PortAudio waits ten minutes for a JACK server that has died, and can open nothing meanwhile.
var errHung = errors.New("the sound card stopped, and its driver hangs: check the card or the JACK server, and start again")

// Client is who uses a card.
type Client struct {
	Callback Callback
	// Opened is told of the card each time that it has been opened, before any callback. It may refuse it.
	Opened func(Info) error
	// Failed is called if the card cannot be opened again by this process.
	Failed func(error)
}

// Watchdog keeps a card running. When the callbacks stop, it opens the card again.
type Watchdog struct {
	open   Opener
	client Client
	log    zerolog.Logger

	accepted      atomic.Bool
	input, output direction

	mu     sync.Mutex
	config Config
	info   Info
	fault  string

	widen   chan struct{}
	hinted  bool
	stop    context.CancelFunc
	running sync.WaitGroup
}

// direction is what the callbacks of one direction share with the Watchdog.
type direction struct {
	called atomic.Bool
	// Frames are missing before the next callback: by a fault, or on purpose.
	xrun, reopened atomic.Bool
}

// Watch opens a card, and keeps it running.
func Watch(open Opener, c Config, client Client, log zerolog.Logger) (*Watchdog, error) {
	w := &Watchdog{open: open, config: c, client: client, log: log, widen: make(chan struct{}, 1)}
	stream, err := w.start()
	if err != nil {
		return nil, err
	}
	var ctx context.Context
	ctx, w.stop = context.WithCancel(context.Background())
	w.running.Go(func() { w.run(ctx, stream) })
	return w, nil
}

func (w *Watchdog) start() (Stream, error) {
	w.mu.Lock()
	c := w.config
	w.mu.Unlock()
	w.accepted.Store(false)
	w.input.called.Store(false)
	w.output.called.Store(false)
	stream, err := w.open(c, w.process)
	if err != nil {
		return nil, err
	}
	info := stream.Info()
	if err := w.client.Opened(info); err != nil {
		closes(stream)
		return nil, err
	}
	w.accepted.Store(true)
	w.mu.Lock()
	w.info = info
	w.mu.Unlock()
	w.log.Info().Str("card", info.Name).Str("audio", info.Backend).Str("format", info.main().Format).
		Int("rate", c.Rate).Int("channels", info.main().Channels).Int("block", c.Block).Msg("The card is running")
	return stream, nil
}

// main returns the direction that describes a card best.
func (i *Info) main() Side {
	if i.Output.Channels > 0 {
		return i.Output
	}
	return i.Input
}

func (w *Watchdog) process(in, out []int32, t Tick) {
	if !w.accepted.Load() {
		clear(out)
		return
	}
	if in != nil {
		w.input.mark(&t)
	}
	if out != nil {
		w.output.mark(&t)
	}
	w.client.Callback(in, out, t)
}

func (d *direction) mark(t *Tick) {
	d.called.Store(true)
	t.Xrun, t.Reopened = d.xrun.Swap(false) || t.Xrun, d.reopened.Swap(false) || t.Reopened
}

// NeedOutputs opens the card again if it has so many outputs, and fewer are open. It does not wait.
func (w *Watchdog) NeedOutputs(n int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if side := w.info.Output; n > max(side.Channels, w.config.Outputs) && n <= side.Most {
		w.config.Outputs = n
		select {
		case w.widen <- struct{}{}:
		default:
		}
	}
}

func (w *Watchdog) run(ctx context.Context, stream Stream) {
	for stream != nil {
		onPurpose := w.watch(ctx, stream)
		if !closes(stream) {
			w.client.Failed(errHung)
			return
		}
		for _, d := range []*direction{&w.input, &w.output} {
			d.reopened.Store(onPurpose)
			d.xrun.Store(!onPurpose)
		}
		stream = w.reopen(ctx, onPurpose)
	}
}

func closes(stream Stream) bool {
	closed := make(chan struct{})
	go func() {
		_ = stream.Close() // a card that has gone cannot close well
		close(closed)
	}()
	select {
	case <-closed:
		return true
	case <-time.After(closeWithin):
		return false
	}
}

// watch returns when the card is to be closed, and reports whether that is on purpose.
func (w *Watchdog) watch(ctx context.Context, stream Stream) (onPurpose bool) {
	ticks := time.Tick(checkEvery)
	info := stream.Info()
	for missed := 0; missed < reopenAfter; {
		select {
		case <-ctx.Done():
			return true
		case <-w.widen:
			return true
		case <-ticks:
		}
		w.hint()
		captures, plays := w.input.called.Swap(false), w.output.called.Swap(false)
		missed++
		switch err := stream.Err(); {
		case err != nil:
			w.report(stopped, err)
			return false
		case captures == (info.Input.Channels > 0) && plays == (info.Output.Channels > 0):
			missed = 0
			w.report("", nil)
		case missed >= faultAfter:
			w.report(stopped, nil)
		}
	}
	return false
}

// hint says once what the system has refused the threads that carry audio.
func (w *Watchdog) hint() {
	if err := realtime.Refusal(); err != nil && !w.hinted {
		w.hinted = true
		w.log.Warn().Err(err).Str("check", fmt.Sprintf("the user's limits: rtprio 40 and memlock unlimited; until then, use a larger %v",
			setting.DeviceLatency)).
			Msg("Real-time rights were refused")
	}
}

// report sets the fault, and logs a change.
func (w *Watchdog) report(fault string, cause error) {
	w.mu.Lock()
	was := w.fault
	w.fault = fault
	w.mu.Unlock()
	switch fault {
	case was:
	case "":
		w.log.Info().Msg("The card runs again")
	default:
		w.log.Error().Err(cause).Str("check", fault).Msg("The card has stopped")
	}
}

func (w *Watchdog) reopen(ctx context.Context, atOnce bool) Stream {
	for ; ctx.Err() == nil; atOnce = false {
		if !atOnce {
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(retryEvery):
			}
		}
		stream, err := w.start()
		if err == nil {
			return stream
		}
		w.report("the sound card cannot be opened again: "+err.Error(), nil)
	}
	return nil
}

// Describe fills in the card's part of a snapshot. A card that has stopped overrides any other state.
func (w *Watchdog) Describe(s *status.Snapshot) {
	w.mu.Lock()
	defer w.mu.Unlock()
	s.Card.Name, s.Card.Rate, s.Card.Block = w.info.Name, w.config.Rate, w.config.Block
	s.Card.Backend, s.Card.Format = w.info.Backend, w.info.main().Format
	if w.fault != "" {
		s.State, s.Fault, s.Sounding = "fault", w.fault, false
	}
}

// Close stops the card.
func (w *Watchdog) Close() {
	w.stop()
	w.running.Wait()
}

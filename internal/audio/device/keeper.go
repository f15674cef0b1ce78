package device

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/system/realtime"
)

const (
	lookEvery = 250 * time.Millisecond
	// These are in looks rather than time, so that a process that was itself stopped does not blame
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

// Keeper keeps a card running. When the callbacks stop, it opens the card again.
type Keeper struct {
	open   Opener
	client Client
	log    zerolog.Logger

	accepted      atomic.Bool
	input, output direction

	mu     sync.Mutex
	config Config
	info   Info
	fault  string

	widen  chan struct{}
	hinted bool
	stop   context.CancelFunc
	done   chan struct{}
}

// direction is what the callbacks of one direction share with the Keeper.
type direction struct {
	called atomic.Bool
	// Frames are missing before the next callback: by a fault, or on purpose.
	xrun, reopened atomic.Bool
}

// Keep opens a card.
func Keep(open Opener, c Config, client Client, log zerolog.Logger) (*Keeper, error) {
	k := &Keeper{open: open, config: c, client: client, log: log, widen: make(chan struct{}, 1), done: make(chan struct{})}
	stream, err := k.start()
	if err != nil {
		return nil, err
	}
	var ctx context.Context
	ctx, k.stop = context.WithCancel(context.Background())
	go k.run(ctx, stream)
	return k, nil
}

func (k *Keeper) start() (Stream, error) {
	k.mu.Lock()
	c := k.config
	k.mu.Unlock()
	k.accepted.Store(false)
	k.input.called.Store(false)
	k.output.called.Store(false)
	stream, err := k.open(c, k.process)
	if err != nil {
		return nil, err
	}
	info := stream.Info()
	if err := k.client.Opened(info); err != nil {
		closes(stream)
		return nil, err
	}
	k.accepted.Store(true)
	k.mu.Lock()
	k.info = info
	k.mu.Unlock()
	k.log.Info().Str("card", info.Name).Str("audio", info.Backend).Str("format", info.main().Format).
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

func (k *Keeper) process(in, out []int32, t Tick) {
	if !k.accepted.Load() {
		clear(out)
		return
	}
	if in != nil {
		k.input.mark(&t)
	}
	if out != nil {
		k.output.mark(&t)
	}
	k.client.Callback(in, out, t)
}

func (d *direction) mark(t *Tick) {
	d.called.Store(true)
	t.Xrun, t.Reopened = d.xrun.Swap(false) || t.Xrun, d.reopened.Swap(false) || t.Reopened
}

// NeedOutputs opens the card again if it has so many outputs, and fewer are open. It does not wait.
func (k *Keeper) NeedOutputs(n int) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if side := k.info.Output; n > max(side.Channels, k.config.Outputs) && n <= side.Most {
		k.config.Outputs = n
		select {
		case k.widen <- struct{}{}:
		default:
		}
	}
}

func (k *Keeper) run(ctx context.Context, stream Stream) {
	defer close(k.done)
	for stream != nil {
		onPurpose := k.watch(ctx, stream)
		if !closes(stream) {
			k.client.Failed(errHung)
			return
		}
		for _, d := range []*direction{&k.input, &k.output} {
			d.reopened.Store(onPurpose)
			d.xrun.Store(!onPurpose)
		}
		stream = k.reopen(ctx, onPurpose)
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
func (k *Keeper) watch(ctx context.Context, stream Stream) (onPurpose bool) {
	ticker := time.NewTicker(lookEvery)
	defer ticker.Stop()
	info := stream.Info()
	for missed := 0; missed < reopenAfter; {
		select {
		case <-ctx.Done():
			return true
		case <-k.widen:
			return true
		case <-ticker.C:
		}
		k.hint()
		captures, plays := k.input.called.Swap(false), k.output.called.Swap(false)
		missed++
		switch err := stream.Err(); {
		case err != nil:
			k.report(stopped, err)
			return false
		case captures == (info.Input.Channels > 0) && plays == (info.Output.Channels > 0):
			missed = 0
			k.report("", nil)
		case missed >= faultAfter:
			k.report(stopped, nil)
		}
	}
	return false
}

// hint says once what the system has refused the threads that carry audio.
func (k *Keeper) hint() {
	if err := realtime.Refusal(); err != nil && !k.hinted {
		k.hinted = true
		k.log.Warn().Err(err).Str("check", "the user's limits: rtprio 40 and memlock unlimited; until then, use a larger --device-latency").
			Msg("Real-time rights were refused")
	}
}

// report sets the fault, and logs a change.
func (k *Keeper) report(fault string, cause error) {
	k.mu.Lock()
	was := k.fault
	k.fault = fault
	k.mu.Unlock()
	switch fault {
	case was:
	case "":
		k.log.Info().Msg("The card runs again")
	default:
		k.log.Error().Err(cause).Str("check", fault).Msg("The card has stopped")
	}
}

func (k *Keeper) reopen(ctx context.Context, atOnce bool) Stream {
	for ; ctx.Err() == nil; atOnce = false {
		if !atOnce {
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(retryEvery):
			}
		}
		stream, err := k.start()
		if err == nil {
			return stream
		}
		k.report("the sound card cannot be opened again: "+err.Error(), nil)
	}
	return nil
}

// Describe fills in the card's part of a snapshot. A card that has stopped overrides any other state.
func (k *Keeper) Describe(s *status.Snapshot) {
	k.mu.Lock()
	defer k.mu.Unlock()
	s.Card.Name, s.Card.Rate, s.Card.Block = k.info.Name, k.config.Rate, k.config.Block
	s.Card.Backend, s.Card.Format = k.info.Backend, k.info.main().Format
	if k.fault != "" {
		s.State, s.Fault, s.Sounding = "fault", k.fault, false
	}
}

// Close stops the card.
func (k *Keeper) Close() {
	k.stop()
	<-k.done
}

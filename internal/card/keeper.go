package card

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/status"
)

const (
	lookEvery = 250 * time.Millisecond
	// patience is in looks rather than time, so that a process that was itself stopped does not
	// blame its card.
	patience = 6
	// retryEvery is the time between attempts to open a card that has gone.
	retryEvery = time.Second
	// closeWithin bounds the wait for a driver that hangs.
	closeWithin = 5 * time.Second
)

const gone = "the sound card has stopped: check that it is plugged in, and that it has a clock"

// PortAudio waits ten minutes for a JACK server that has died, and can open nothing meanwhile.
var errHung = errors.New("the sound card stopped, and its driver hangs: check the card or the JACK server, and start again")

// Keeper keeps a card running. When the callbacks stop, it opens the card again.
type Keeper struct {
	open     Opener
	config   Config
	callback Callback
	log      zerolog.Logger
	fail     func(error)

	name           string
	called, broken atomic.Bool
	stop           context.CancelFunc
	done           chan struct{}
}

// Keep opens a card. The first callback after it has been opened again has Xrun set. If it
// cannot be opened again by this process, fail is called.
func Keep(open Opener, c Config, callback Callback, log zerolog.Logger, fail func(error)) (*Keeper, error) {
	k := &Keeper{open: open, config: c, callback: callback, log: log, fail: fail, done: make(chan struct{})}
	stream, err := open(c, k.process)
	if err != nil {
		return nil, err
	}
	k.name = stream.Name()
	log.Info().Str("card", k.name).Int("rate", c.Rate).Int("channels", c.Channels).Int("block", c.Block).Msg("The card is running")
	var ctx context.Context
	ctx, k.stop = context.WithCancel(context.Background())
	go k.run(ctx, stream)
	return k, nil
}

func (k *Keeper) process(in, out []int32, t Tick) {
	k.called.Store(true)
	t.Xrun = k.broken.Swap(false) || t.Xrun
	k.callback(in, out, t)
}

func (k *Keeper) run(ctx context.Context, stream Stream) {
	defer close(k.done)
	for warn := true; stream != nil; warn = false {
		k.watch(ctx, stream, warn)
		if ctx.Err() == nil {
			k.log.Error().Str("check", gone).Msg("The card has stopped")
		}
		k.broken.Store(true)
		if !closes(stream) {
			k.fail(errHung)
			return
		}
		k.broken.Store(true) // a last callback may have cleared it
		stream = k.reopen(ctx)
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

// watch returns when the card stops or the context ends.
func (k *Keeper) watch(ctx context.Context, stream Stream, warn bool) {
	prioritised, _ := stream.(Prioritised)
	for missed := 0; missed < patience && sleep(ctx, lookEvery); missed++ {
		if k.called.Swap(false) {
			missed = -1
		}
		if prioritised == nil {
			continue
		}
		if missed >= 0 {
			prioritised.Relax()
		}
		if err := prioritised.PriorityError(); warn && err != nil {
			warn = false
			k.log.Warn().Err(err).Str("check", "the user's rtprio limit; until then, use a larger --device-latency").
				Msg("Real-time priority was refused")
		}
	}
}

func (k *Keeper) reopen(ctx context.Context) Stream {
	for sleep(ctx, retryEvery) {
		if stream, err := k.open(k.config, k.process); err == nil {
			k.log.Info().Str("card", stream.Name()).Msg("The card is open again")
			return stream
		}
	}
	return nil
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// Describe fills in the card's part of a snapshot. A card that has gone overrides any other state.
func (k *Keeper) Describe(s *status.Snapshot) {
	s.Card.Name, s.Card.Rate, s.Card.Channels, s.Card.Block = k.name, k.config.Rate, k.config.Channels, k.config.Block
	if k.broken.Load() {
		s.State, s.Fault = "fault", gone
	}
}

// Close stops the card.
func (k *Keeper) Close() {
	k.stop()
	<-k.done
}

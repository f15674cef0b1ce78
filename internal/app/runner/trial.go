package runner

import (
	"context"

	"github.com/rs/zerolog"

	"clocklink/internal/receiver"
	"clocklink/internal/transport/packet"
)

// OpenFeed opens the network as Run does, for a caller that only tries it. It asks for no return audio.
func (o Options) OpenFeed(ctx context.Context, deliver func(*packet.Packet)) (Feed, error) {
	o.Link.Duplex = false
	return openFeed(ctx, o, Role{}, zerolog.Nop(), deliver)
}

// TrialEngine is the Engine's configuration for such a caller. It finds its own buffer and refuses no stream for
// being inexact, so that it can say what the settings should be.
func (o Options) TrialEngine(m receiver.Method) receiver.Config {
	o.Buffer, o.Delay, o.Trim, o.Linked, o.RequireExact = 0, 0, 0, false, false
	return o.engine(m)
}

package session

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/monitor/status"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/secure"
	"clocklink/internal/transport/udp"
)

const (
	upkeepInterval   = 50 * time.Millisecond
	greetingInterval = 90 * time.Millisecond  // which is every second tick
	reportInterval   = 490 * time.Millisecond // also keeps a router's mapping alive
	// reportTimeout is how long a peer may send no report before it counts as silent.
	reportTimeout = 3 * time.Second
	// sourceTimeout is how long a sender keeps its place after its last packet.
	sourceTimeout = 500 * time.Millisecond
	// never is a time long before any other.
	never = time.Duration(-1 << 62)
)

// All times in this package are on hostclock's monotonic clock, unless they say otherwise.

// route is how to reach a peer.
type route struct {
	socket *udp.Socket
	udp.Path
}

// same reports whether two routes lead to one peer.
func (r route) same(o route) bool { return r.socket == o.socket && r.Remote == o.Remote }

// arrival is a datagram that looks like one of ours.
type arrival struct {
	data []byte
	from route
	at   time.Duration
	kind packet.Kind
	ssrc uint32
}

// outcome is what becomes of an arrival.
type outcome int

const (
	stray outcome = iota
	accepted
	playable // the node's decoder holds its audio
	timed    // the node's exchange is complete
)

// node is what a master and a receiver have in common: sockets, goroutines, a key and counters.
type node struct {
	log        zerolog.Logger
	name       string
	key        *secure.Key // nil for none
	first      packet.Start
	onPacket   func(*packet.Packet)
	onExchange func(packet.Exchange)
	slack      func() time.Duration

	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
	closing sync.Once
	sockets []*udp.Socket
	reader  *udp.Reader // nil until the node has started

	sent, strays atomic.Uint64

	// These belong to the reader. It calls onPacket and onExchange without mu, so they may call any method but Close.
	decoder  packet.Decoder
	opened   []byte
	exchange packet.Exchange

	mu      sync.Mutex // guards all other state, here and in Master and Receiver
	encoder *packet.Encoder
	sealed  []byte
	probe   []byte
	batch   []byte
	warned  map[*warning]raised
}

func newNode(ctx context.Context, log zerolog.Logger, name, keyFile string, onPacket func(*packet.Packet)) (*node, error) {
	n := &node{
		log: log, name: control.CleanName(name), onPacket: onPacket, warned: make(map[*warning]raised),
		first: packet.Start{Source: rand.Uint32(), Timestamp: rand.Uint32(), Sequence: uint16(rand.N(1 << 15))},
	}
	if n.name == "" {
		host, _ := os.Hostname() // a peer without a name goes by its address
		n.name = control.CleanName(host)
	}
	if keyFile != "" {
		var err error
		if n.key, err = secure.ReadKey(keyFile); err != nil {
			return nil, err
		}
		n.decoder.Opened, n.opened, n.sealed = true, make([]byte, 0, maxMTU), make([]byte, 0, maxMTU)
	}
	// Only Close ends a link, so that it can still say goodbye.
	n.ctx, n.cancel = context.WithCancel(context.WithoutCancel(ctx))
	return n, nil
}

// open opens a socket. Its messages name the setting that gave the address.
func (n *node) open(o udp.Options, name setting.Name) (*udp.Socket, error) {
	s, err := udp.Open(n.ctx, o)
	switch {
	case err == nil:
		n.sockets = append(n.sockets, s)
	case errors.Is(err, syscall.EADDRINUSE):
		err = fmt.Errorf("%w: stop the program that has it, or give %v another port", err, name)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		err = fmt.Errorf("%w: give %v an address of this host, or only :%d", err, name, o.Bind.Port())
	case errors.Is(err, syscall.EACCES):
		err = fmt.Errorf("%w: give %v a port above 1023", err, name)
	}
	return s, err
}

// listen opens a socket for strangers.
func (n *node) listen(o udp.Options, name setting.Name) (*udp.Socket, error) {
	s, err := n.open(o, name)
	if err == nil && n.key == nil && !o.Bind.Addr().IsLoopback() {
		n.log.Warn().Stringer("address", s.Addr()).Str("check", warnOpen.advice()).Msg(warnOpen.message)
	}
	return s, err
}

// start reads every socket and keeps time. Both functions are called under mu.
func (n *node) start(handle func(arrival) outcome, upkeep func(now time.Duration)) (err error) {
	take := func(s *udp.Socket, d *udp.Datagram) {
		a := arrival{data: d.Data, from: route{s, d.Path}, at: d.Arrived}
		a.kind, a.ssrc = packet.Classify(d.Data)
		if a.kind == packet.KindUnknown || n.receive(a, handle) == stray {
			n.strays.Add(1)
		}
	}
	if n.reader, err = udp.Read(n.sockets, udp.Handler{Take: take, Urgent: n.onPacket != nil, Slack: n.slack}); err != nil {
		return err
	}
	step := func() {
		n.mu.Lock()
		defer n.mu.Unlock()
		upkeep(hostclock.Now())
	}
	step()
	n.every(upkeepInterval, step)
	return nil
}

func (n *node) receive(a arrival, handle func(arrival) outcome) outcome {
	v := accepted
	n.mu.Lock()
	if n.ctx.Err() == nil {
		v = handle(a)
	}
	n.mu.Unlock()
	if v == playable && n.onPacket != nil {
		if !n.decoder.Deliver(a.at, n.onPacket) {
			return stray
		}
	} else if v == timed {
		n.onExchange(n.exchange)
	}
	return v
}

func (n *node) every(period time.Duration, do func()) {
	n.running.Go(func() {
		ticker := time.NewTicker(period)
		defer ticker.Stop()
		for {
			select {
			case <-n.ctx.Done():
				return
			case <-ticker.C:
				do()
			}
		}
	})
}

// write needs no lock.
func (n *node) write(b []byte, to route) error {
	err := to.socket.Write(b, to.Path)
	if err == nil {
		n.sent.Add(1)
	}
	return err
}

func (n *node) send(b []byte, to route) {
	n.checkSend(n.write(b, to), to)
}

func (n *node) checkSend(err error, to route) {
	if err != nil && n.ctx.Err() == nil {
		warn(n, warnSend, to.Remote, err)
	}
}

func (n *node) sendReport(report []byte, c *secure.Cipher, to route) {
	sealed, err := c.SealReport(report)
	if err == nil {
		err = n.write(sealed, to)
	}
	n.checkSend(err, to)
}

// greeting signs a greeting as this side's.
func (n *node) greeting(g control.Greeting) []byte {
	g.Source, g.Keyed = n.first.Source, n.key != nil
	if g.Keyed {
		g.Proof = n.key.Sign(g.Signed())
	}
	return g.Marshal()
}

// parseAudio decrypts a packet and loads the decoder with it.
func (n *node) parseAudio(a arrival, c *secure.Cipher) (packet.Summary, error) {
	datagram, ok := c.Open(n.opened, a.data)
	if !ok {
		return packet.Summary{}, packet.ErrMalformed
	}
	return n.decoder.Parse(datagram)
}

func (n *node) network() status.Network {
	return status.Network{Keyed: n.key != nil, Sent: n.sent.Load(), Rejected: n.strays.Load()}
}

// Addr returns the address that it listens on, or else one that it sends from.
func (n *node) Addr() netip.AddrPort { return n.sockets[0].Addr() }

// close calls goodbye under mu and ends everything, the first time.
func (n *node) close(goodbye func()) (err error) {
	n.closing.Do(func() {
		n.mu.Lock()
		goodbye()
		n.cancel()
		n.mu.Unlock()
		if n.reader != nil {
			n.reader.Close()
		}
		for _, s := range n.sockets {
			err = errors.Join(err, s.Close())
		}
		n.running.Wait()
	})
	return err
}

// throttle lets something happen at most once in an interval. The zero value allows it at once.
type throttle struct {
	last time.Duration
	used bool
}

func (t *throttle) allow(now, interval time.Duration) bool {
	if t.used && now-t.last < interval {
		return false
	}
	*t = throttle{now, true}
	return true
}

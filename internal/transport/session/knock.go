package session

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/setting"
	"clocklink/internal/transport/control"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/udp"
)

// A knock tries a master's paths without becoming anybody's master. It is a bare sender report. A receiver that
// has no stream answers with a hello, which shows its key, and keeps no state; one that plays a stream drops it.
// No hello is answered, and no audio is sent.

const (
	// knockTimeout is how long an answer is waited for. A hello does not say which knock it answers, so only
	// one is ever under way.
	knockTimeout = time.Second
	// callerWait is how long a listening address is held. A caller says hello many times a second.
	callerWait = 3 * time.Second
)

// Answer is what came of knocking at one address, or of waiting at it for callers.
type Answer struct {
	Address    string
	Listens    bool
	Group      bool
	Err        error // why the address cannot be used, or what the network said of it
	Heard      bool  // a receiver said hello
	KeyProblem string
	Knocks     int // that were answered, or timed out
	RoundTrips []time.Duration
}

// Knock tries each address of a master until the context ends. The error is for settings that OpenMaster would refuse.
// Nothing is sent to the targets of a plain stream, which never answer.
func Knock(ctx context.Context, c MasterConfig) ([]Answer, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	var answers []Answer
	for _, to := range c.To {
		answers = append(answers, Answer{Address: to})
	}
	if c.SecondPath != "" {
		answers = append(answers, Answer{Address: c.SecondPath})
	}
	if c.Listen != "" {
		answers = append(answers, Answer{Address: c.Listen, Listens: true})
	}
	var running sync.WaitGroup
	for i := range answers {
		k, name, o := knocker{Answer: &answers[i], plain: c.Plain}, setting.To, udp.Options{Interface: c.Interface}
		if i == len(c.To) {
			name, o = setting.SecondPath, secondOptions(c.Interface, c.SecondInterface)
		}
		running.Go(func() { k.Err = k.run(ctx, c, name, o) })
	}
	running.Wait()
	return answers, nil
}

type knocker struct {
	*Answer
	*node
	plain      bool
	socket     *udp.Socket
	addresses  []netip.AddrPort
	turn       int           // the address that is tried
	asked, due time.Duration // the open knock, or zero; and the next
	failure    error
}

func (k *knocker) run(ctx context.Context, c MasterConfig, name setting.Name, o udp.Options) (err error) {
	if k.node, err = newNode(ctx, zerolog.Nop(), c.Name, c.KeyFile, nil); err != nil {
		return err
	}
	if k.Listens {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, callerWait)
		defer cancel()
		_, err = (&Master{node: k.node}).awaitCallers(ctx, c)
	} else {
		err = k.dial(ctx, c, name, o)
	}
	if err == nil && !k.plain {
		if err = k.start(k.handle, k.upkeep); err == nil {
			<-ctx.Done()
		}
	}
	_ = k.close(func() {}) // a socket that fails to close is gone all the same
	if err == nil && !k.Heard {
		return k.failure
	}
	return err
}

func (k *knocker) dial(ctx context.Context, c MasterConfig, name setting.Name, o udp.Options) error {
	m := Master{node: k.node}
	if err := m.addTarget(c, name, k.Address, o); err != nil {
		return err
	}
	t := m.targets[0]
	all, err := t.resolve(ctx, c.lookup)
	if err != nil {
		return errors.New(warnLookup.text(t.host, err))
	}
	k.socket, k.addresses, k.Group = t.socket, all, all[0].Addr().IsMulticast()
	return nil
}

func (k *knocker) upkeep(now time.Duration) {
	if k.Listens || now < k.due {
		return
	}
	if k.asked != 0 {
		k.Knocks++
	}
	if !k.Heard {
		k.Knocks, k.turn = 0, (k.turn+1)%len(k.addresses)
	}
	switch f := k.socket.Failure(); {
	case f.Remote && errors.Is(f.Err, syscall.ECONNREFUSED):
		k.failure = errors.New(warnClosed.text(k.Address, nil))
	case f.Remote:
		k.failure = errors.New(warnUnreachable.text(k.Address, f.Err))
	}
	report := control.SenderReport{Party: control.Party{Source: k.first.Source, Name: k.name}, Wall: hostclock.Read().Wall}
	k.asked, k.due = hostclock.Now(), now+knockTimeout
	if err := k.write(report.Marshal(), route{k.socket, udp.Path{Remote: k.addresses[k.turn]}}); err != nil && k.failure == nil {
		k.failure = errors.New(warnSend.text(k.Address, err))
	}
}

func (k *knocker) handle(a arrival) outcome {
	hello, err := control.ParseGreeting(a.data)
	if a.kind != packet.KindGreeting || err != nil || hello.Kind != control.Hello {
		return stray
	}
	k.Heard = true
	if !k.sameKey(hello, a.from.Remote) {
		problem, _ := k.problem(hostclock.Now(), never)
		k.KeyProblem = cmp.Or(k.KeyProblem, problem)
	}
	if k.asked != 0 {
		k.Knocks, k.RoundTrips = k.Knocks+1, append(k.RoundTrips, a.at-k.asked)
		k.asked, k.due = 0, a.at+greetingInterval // a receiver greets a stranger only so often
	}
	return accepted
}

// IsKeyProblem reports whether a status's Problem is that the two sides' keys differ.
func IsKeyProblem(problem string) bool {
	return slices.ContainsFunc([]*warning{warnKeyHere, warnKeyThere, warnWrongKey}, func(w *warning) bool {
		return strings.HasPrefix(problem, strings.ToLower(w.message)+" (")
	})
}

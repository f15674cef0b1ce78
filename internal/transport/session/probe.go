package session

import (
	"time"

	"clocklink/internal/transport/control"
	"clocklink/internal/transport/secure"
	"clocklink/internal/transport/udp"
)

// Two-way timing: a receiver asks, and the master answers. The kernel stamps all four times, so a probe
// may wait for a thread that is awake anyway. Where audio goes the same way, a probe leaves just ahead of a
// block: behind one, it would always meet a queue, and that way would seem the longer.

const (
	// probeInterval is the least mean time between questions. With a key and over IPv6, both ways
	// together then take 4.8 % of the bytes that 48 kHz 24-bit stereo has in samples.
	probeInterval = 15 * time.Millisecond
	// answerInterval is the least mean time between a master's answers, to all its receivers together.
	answerInterval = time.Millisecond
	// probeGap keeps a probe from queueing behind the one before.
	probeGap = 2 * time.Millisecond
	// After probeTimeout without an answer, a receiver asks only as often as it reports.
	probeTimeout = 2 * time.Second
)

// sendProbe takes a failure for a loss: the audio and the reports meet it too, and warn of it.
func (n *node) sendProbe(p control.Probe, signer *secure.Signer, to route) udp.Departure {
	p.Source = n.first.Source
	n.probe = signer.Sign(p.Append(n.probe[:0], signer.Overhead()))
	departure, err := to.socket.WriteStamped(n.probe, to.Path)
	if err == nil {
		n.sent.Add(1)
	}
	return departure
}

func parseProbe(a arrival, signer *secure.Signer, answer bool) (control.Probe, bool) {
	data, ok := signer.Verify(a.data)
	p, err := control.ParseProbe(data)
	return p, ok && err == nil && p.Answer == answer
}

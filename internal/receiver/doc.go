// Package receiver turns a stream's packets into a card's output, and keeps the two in step.
// A packet passes these stages, which pipeline.go joins:
//
//	source   admits the stream, numbers its frames, and counts what is lost or too late for any buffer
//	playout  is the jitter buffer: it drops a packet that has missed its deadline, and fills the card's blocks
//	latency  chooses the playout delay
//
// A pipeline is one sender's, and the rest is the card's: card.go reads its stamps, servo.go steers it, and
// health.go and status.go say how it stands. engine.go joins them all.
//
// Time enters as an argument and there is no I/O, so the same Engine runs live and in the simulator. The
// group may touch system, audio, timing, transport/packet, monitor/status and the public packages.
package receiver

// Package sender takes a card's input from the audio callback to the network: the Recorder numbers and
// stamps each block, the pacer gives it a time to leave, and the Sender hands it on at that time.
// For plain RTP, a Cadence first cuts the blocks into packets of one length.
//
// It may import system, audio, timing and transport/packet. It opens no socket.
package sender

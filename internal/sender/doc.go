// Package sender takes a card's input from the audio callback to the network: the Recorder numbers and
// stamps each block, the pacer gives it a time to leave, and the Sender hands it on at that time.
//
// It may import system, audio, timing and transport/packet. It opens no socket.
package sender

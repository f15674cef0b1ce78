// Package timing groups the clock models. They take time as an argument, do no I/O, and may touch only
// system, audio/device and the public packages.
//
//	cardclock  this host's card against this host's clock, from the callbacks' stamps
//	reference  the master's card against this host's clock, from the packets
//	twoway     the master's host against this one, from timing probes
//	recent     the extremes of the last second
//
// Four clocks are in play: two cards and two hosts. An instant is on this host's monotonic clock unless it
// says otherwise. A card's time is its frame count over the nominal rate; that of the master's card is
// media time. A lag is a host's time less a card's, so it falls while that card runs fast.
package timing

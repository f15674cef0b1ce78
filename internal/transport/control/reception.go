package control

import (
	"time"

	"github.com/pion/rtcp"
)

// ntpEpoch is the seconds from 1900 to 1970.
const ntpEpoch = 2208988800

func ntp(wall time.Duration) uint64 {
	return uint64(wall/time.Second+ntpEpoch)<<32 | (uint64(wall%time.Second)<<32+1e9-1)/1e9
}

// unixTime undoes ntp, until the year 2106.
func unixTime(t uint64) time.Duration {
	return time.Duration(uint32(t>>32)-ntpEpoch)*time.Second + time.Duration(t&0xffffffff*1e9>>32)
}

// short is a time in RFC 3550's middle 32 bits, of which the unit is 1/65536 s.
func short(wall time.Duration) uint32 { return uint32(ntp(wall) >> 16) }

// RoundTrip returns the round trip shown by a report that arrived at a Unix time. It fails before
// the receiver has had a sender report, and across a large step of the clock.
func RoundTrip(r rtcp.ReceptionReport, arrived time.Duration) (time.Duration, bool) {
	const rounding, longest = -2, 10 << 16
	units := int32(short(arrived) - r.LastSenderReport - r.Delay)
	return time.Duration(max(units, 0)) * time.Second >> 16, r.LastSenderReport != 0 && units >= rounding && units < longest
}

// Reception keeps the statistics of RFC 3550, appendix A, for one stream.
type Reception struct {
	first, highest               int64 // extended sequence numbers
	received                     int64
	expectedPrior, receivedPrior int64 // at the last report

	timestamp uint32
	arrived   time.Duration
	jitter    float64 // frames

	lastReport        uint32
	lastReportArrived time.Duration
}

// Count notes a packet.
func (r *Reception) Count(sequence uint16) {
	if r.received == 0 {
		r.first, r.highest = int64(sequence), int64(sequence)
	}
	r.received++
	r.highest += int64(max(r.Ahead(sequence), 0))
}

// Lost returns how many packets have not come.
func (r *Reception) Lost() uint64 {
	if r.received == 0 {
		return 0
	}
	return uint64(max(r.highest-r.first+1-r.received, 0))
}

// Ahead returns how far a sequence number lies beyond the highest so far.
func (r *Reception) Ahead(sequence uint16) int { return int(int16(sequence - uint16(r.highest))) }

// Time notes when a timestamp first arrived.
func (r *Reception) Time(timestamp uint32, arrived time.Duration, rate int) {
	if r.arrived != 0 {
		// RFC 3550, 6.4.1: J += (|D| - J) / 16, where D is the change in transit time.
		change := (arrived-r.arrived).Seconds()*float64(rate) - float64(int32(timestamp-r.timestamp))
		r.jitter += (max(change, -change) - r.jitter) / 16
	}
	r.timestamp, r.arrived = timestamp, arrived
}

// Heard notes a sender report.
func (r *Reception) Heard(report SenderReport, arrived time.Duration) {
	r.lastReport, r.lastReportArrived = short(report.Wall), arrived
}

// Report returns the statistics, with the share lost since the last call.
func (r *Reception) Report(source uint32, now time.Duration) rtcp.ReceptionReport {
	const mostLost = 1<<23 - 1
	report := rtcp.ReceptionReport{SSRC: source, LastSequenceNumber: uint32(r.highest), Jitter: uint32(r.jitter)}
	if r.lastReport != 0 {
		report.LastSenderReport, report.Delay = r.lastReport, uint32(int64((now-r.lastReportArrived).Seconds()*(1<<16)))
	}
	if r.received == 0 {
		return report
	}
	expected := r.highest - r.first + 1
	report.TotalLost = uint32(min(r.Lost(), mostLost))
	if due, got := expected-r.expectedPrior, r.received-r.receivedPrior; due > got {
		report.FractionLost = uint8(min((due-got)<<8/due, 255))
	}
	r.expectedPrior, r.receivedPrior = expected, r.received
	return report
}

// Package transport carries audio between hosts. From the bottom up:
//
//	packet     blocks of audio to RTP packets and back
//	control    RTCP: greetings and reports
//	secure     the shared key, the DTLS handshake and SRTP
//	sdpfile    session descriptions, for other RTP tools
//	udp        sockets with kernel timestamps
//	discovery  announces and finds such descriptions, by SAP
//	session    joins these: finds peers, admits them, and hands their audio on
//
// Only udp, discovery and session touch the network. The group may import system, monitor/status, and the plain
// types of audio. It never imports sender or receiver: blocks come in as packet.Block, and packets go
// out through a function that the caller gives.
package transport

package session

import (
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/secure"
)

const (
	// Up to lightLoad datagrams a block, each is written by itself, straight after its stamp. More
	// go in trains, which are short so that the first stamp is still only microseconds old.
	lightLoad   = 16
	trainLength = 7 // of the largest MTU, that many stay within the 64 KiB of one write
)

// outlet is where one copy of a stream goes.
type outlet struct {
	route  route
	cipher *secure.Cipher
}

// sendAudio stamps, seals and sends a block's packets to one of a number of outlets.
func (n *node) sendAudio(packets [][]byte, to outlet, outlets int) {
	longest := 1
	if len(packets)*outlets > lightLoad {
		longest = trainLength
	}
	for len(packets) > 0 {
		length := 1
		for length < min(longest, len(packets)) && len(packets[length-1]) == len(packets[0]) && len(packets[length]) <= len(packets[0]) {
			length++
		}
		if err := n.sendTrain(packets[:length], to); err != nil && n.ctx.Err() == nil {
			n.warnOf(noticeSend, to.route.Remote, err)
		}
		packets = packets[length:]
	}
}

func (n *node) sendTrain(packets [][]byte, to outlet) error {
	size := 0
	n.train = n.train[:0]
	for _, datagram := range packets {
		packet.Stamp(datagram, hostclock.Now())
		sealed, err := to.cipher.Seal(n.sealed, datagram)
		if err != nil {
			return err
		}
		n.train, size = append(n.train, sealed...), max(size, len(sealed))
	}
	err := to.route.socket.WriteTrain(n.train, size, to.route.Path)
	if err == nil {
		n.sent.Add(uint64(len(packets)))
	}
	return err
}

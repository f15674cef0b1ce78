package session

import (
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/secure"
)

const (
	// Up to lightLoad datagrams a block, each is written by itself, straight after its stamp. More
	// go in batches, which are short so that the first stamp is still only microseconds old.
	lightLoad = 16
	maxBatch  = 7 // of the largest MTU, that many stay within the 64 KiB of one write
)

// destination is where one copy of a stream goes.
type destination struct {
	route  route
	cipher *secure.Cipher
}

// sendAudio stamps, seals and sends a block's packets to one of a number of destinations.
func (n *node) sendAudio(packets [][]byte, to destination, destinations int) {
	longest := 1
	if len(packets)*destinations > lightLoad {
		longest = maxBatch
	}
	for len(packets) > 0 {
		length := 1
		for length < min(longest, len(packets)) && len(packets[length-1]) == len(packets[0]) && len(packets[length]) <= len(packets[0]) {
			length++
		}
		n.checkSend(n.sendBatch(packets[:length], to), to.route)
		packets = packets[length:]
	}
}

func (n *node) sendBatch(packets [][]byte, to destination) error {
	size := 0
	n.batch = n.batch[:0]
	for _, datagram := range packets {
		packet.Stamp(datagram, hostclock.Now())
		sealed, err := to.cipher.Seal(n.sealed, datagram)
		if err != nil {
			return err
		}
		n.batch, size = append(n.batch, sealed...), max(size, len(sealed))
	}
	err := to.route.socket.WriteBatch(n.batch, size, to.route.Path)
	if err == nil {
		n.sent.Add(uint64(len(packets)))
	}
	return err
}

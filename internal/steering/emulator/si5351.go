package emulator

import "clocklink/wordclock"

// Chip is an Si5351A that feeds CLK0 from PLL A. Use its methods within its Device's Turn.
type Chip struct {
	crystal   wordclock.Hertz
	registers [256]byte
	pointer   byte
	// Resets counts the resets of PLL A since power-on.
	Resets int
	// Unlocked makes PLL A lose lock until its next reset.
	Unlocked bool
	// Absent makes it acknowledge nothing.
	Absent bool
}

const chipAddress = 0x60

func (c *Chip) powerOn(p *Panel) {
	*c = Chip{crystal: c.crystal}
	c.registers[3], c.registers[16] = 0xFF, 0x80
	c.show(p)
}

// acknowledges takes an address with its direction bit.
func (c *Chip) acknowledges(address byte) bool { return address>>1 == chipAddress && !c.Absent }

// write is one transfer: a register's number, then values from there on.
func (c *Chip) write(data string, p *Panel) {
	for i := range len(data) {
		if i == 0 {
			c.pointer = data[0]
			continue
		}
		if c.pointer == 177 && data[i]&0x20 != 0 {
			c.Resets, c.Unlocked = c.Resets+1, false
		}
		c.registers[c.pointer] = data[i]
		c.pointer++
	}
	c.show(p)
}

func (c *Chip) read(count int) string {
	c.registers[0] = pick[byte](c.locked(), 0x10, 0x30) // loss of signal is stuck at 1
	data := make([]byte, count)
	for i := range data {
		data[i] = c.registers[c.pointer]
		c.pointer++
	}
	return string(data)
}

func (c *Chip) ratio(at int) wordclock.Hertz {
	var r [8]int
	for i := range r {
		r[i] = int(c.registers[at+i])
	}
	p1, p2, p3 := r[2]&3<<16|r[3]<<8|r[4], r[5]&15<<16|r[6]<<8|r[7], r[5]>>4<<16|r[0]<<8|r[1]
	return (wordclock.Hertz(p1+512) + wordclock.Hertz(p2)/wordclock.Hertz(max(p3, 1))) / 128
}

func (c *Chip) locked() bool {
	vco := c.crystal * c.ratio(26)
	return vco >= 600e6 && vco <= 900e6 && c.Resets > 0 && !c.Unlocked
}

func (c *Chip) show(p *Panel) {
	const supply = 3.3
	r := 1 << (c.registers[44] >> 4 & 7)
	*p = Panel{
		Hertz:     c.crystal * c.ratio(26) / c.ratio(42) / wordclock.Hertz(r),
		Amplitude: supply, Offset: supply / 2,
		Square: c.registers[16]&0xAC == 0x0C && c.locked(),
		On:     c.registers[3]&1 == 0,
	}
}

// Package pll drives a Silicon Labs Si5351A as a wordclock on CLK0, over an SC18IM700 or SC18IM704
// serial bridge, an I2CDriver, or Linux's i2c-dev. It has been tested against emulators only.
//
// The output dividers are fixed integers and only the feedback fraction of PLL A is tuned, so the
// PLL is reset once, at set-up.
//
// # Sources
//
// The manuals are the Si5351A/B/C-B data sheet with application note AN619, NXP's SC18IM700 and SC18IM704
// data sheets, and Excamera's I2CDriver User Guide. None was at hand, so every register and command is
// unconfirmed by a manual. The last column names a public program that uses it in the same way.
//
//	Register or command        Purpose                         Also used by
//	0, 3, 16                   status, outputs, CLK0           etherkit/Si5351Arduino
//	26 to 33, 42 to 49         feedback and output dividers    etherkit/Si5351Arduino
//	177, 183                   PLL reset, crystal load         etherkit/Si5351Arduino
//	15, 22, 149                input, integer mode, spreading  none
//	SC18IM: S … P, R 0x0A P    transfer, and its outcome       Zephyr's i2c_sc18im704
//	I2CDriver: @ e x 4 s p     start-up, start and stop        jamesbowman/i2cdriver
//	I2CDriver: 0x80+n, 0xC0+n  read and write                  jamesbowman/i2cdriver
//	ioctl I2C_SLAVE            the chip's address              Linux's linux/i2c-dev.h
package pll

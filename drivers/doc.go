// Package drivers has a package for each family of generators. A driver implements
// [clocklink/wordclock.Generator] over an io.ReadWriter. It knows its instrument's commands and nothing
// else: opening the port, time-outs, the order of set-up and recovery are its caller's.
//
//	hameg  Hameg HM8131-2, HM8150 and HM8130
//	scpi   generators that speak SCPI; a new one may need only a row in dialect.go
//	dds    FeelTech and JDS6600
//	pll    Si5351, and the bridges to its I2C bus
//
// A driver may import wordclock and drivers/internal/wire, which paces commands and reads numbers.
// internal/steering/doc.go lists what else a new instrument needs before the programs can use it.
package drivers

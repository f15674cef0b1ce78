// Package dds drives cheap direct digital synthesis generators as wordclocks, on their first channel: the
// FeelTech FY6600, FY6800 and FY6900, and the JDS6600. It has been tested against emulators only.
//
// It neither reads nor stops a sweep, a burst or modulation. End those at the front panel.
//
// # Sources
//
// The manuals are FeelTech's Host Communication Protocol for each series, and Joy-IT's JDS6600 Communication
// Protocol. Neither was at hand, so every command is unconfirmed by a manual. The last column names a public
// program that sends it.
//
//	Command             Purpose                    Also sent by
//	UMO, UVE, UID       model, firmware, serial    mattwach/fygen
//	WMF, RMF            frequency, in two formats  mattwach/fygen
//	WMW, WMD, RMW       wave and duty cycle        mattwach/fygen
//	WMA, WMO, RMA, RMO  level, open-circuit        mattwach/fygen
//	WMN, RMN            output                     mattwach/fygen
//	:r00, :r01          model, serial              on1arf/jds6600_python
//	registers 20 to 29  see jds.go                 on1arf/jds6600_python, libsigrok
//
// The FY6900's lost carry below 0.1 Hz was seen by the authors of two programs. That the FY6600 and FY6800
// share it is inferred.
package dds

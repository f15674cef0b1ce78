// Package hameg drives the Hameg HM8131-2, HM8150 and HM8130 function generators as wordclocks. It has been
// tested against emulators only.
//
// # Sources
//
// The manuals are Hameg's for the Function Generator HM8131-2, the HM8150 and the HM8130. Only excerpts of the
// first, on remote control and on the output, were at hand, and without their section numbers. "Unconfirmed"
// means that no manual was seen to say so; a program named with it sends the same command.
//
//	Command         Purpose                HM8131-2                 HM8150
//	a space first   finds the baud rate    manual, remote control   not needed
//	RM1, RM0        remote, local          manual, remote control   unconfirmed: TU Berlin's scripts
//	*IDN?           model                  manual, remote control   unconfirmed: crystalTestFrameworkApp
//	SNR?            serial number          manual, remote control   not sent
//	STA?            settings               manual, remote control   unconfirmed
//	OT1, OT0        output                 manual, remote control   unconfirmed: TU Berlin's scripts
//	FRQ:            frequency              unconfirmed: NICOS       unconfirmed: TU Berlin's scripts
//	FRQ?            its read-back          unconfirmed              unconfirmed: crystalTestFrameworkApp
//	AMP:, OFS:      level, open-circuit    unconfirmed: NICOS       unconfirmed: TU Berlin's scripts
//	AMP?, OFS?      its read-back          unconfirmed              unconfirmed
//	SQR             square                 unconfirmed              unconfirmed: TU Berlin's scripts
//	SW0, CTM        no sweep, no trigger   unconfirmed: NICOS       unconfirmed: TU Berlin's scripts
//	AM0             no modulation          unconfirmed: NICOS       unconfirmed
//	SK0, VPP        no keying; unit        unconfirmed: NICOS       not sent
//	OF1             offset on              not sent                 unconfirmed: TU Berlin's scripts
//
// The texts of the HM8131-2's replies and every model's step are unconfirmed. The HM8130 is sent the HM8150's
// commands, each after a space, and all of that is unconfirmed.
package hameg

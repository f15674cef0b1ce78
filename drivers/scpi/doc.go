// Package scpi drives generators that speak SCPI as wordclocks: the Hameg HMF2525 and HMF2550, the
// HP 33120A, the Keysight 33220A and 33500B and their like, the Rigol DG1000Z and the Siglent SDG.
// On a generator with two channels it uses the first. It has been tested against emulators only.
//
// # Sources
//
// The manuals are the HMF2525/2550 SCPI Programmers Manual, the 33120A User's Guide and the 33220A User's
// Guide (in both, "Remote Interface Reference"), the 33500 Series Operating and Service Guide, the DG1000Z
// Programming Guide, and the SDG Series Programming Guide. None was at hand, so every command is unconfirmed
// by a manual. The last column names a public program that sends it.
//
//	Command                              Models           Also sent by
//	*IDN?                                all              rpi_signal_control (HMF2525)
//	FREQ, VOLT, VOLT:OFFS, and queries   all but SDG      PyMeasure, libsigrok, rpi_signal_control
//	FUNC SQU, FUNC:SHAP SQU              all but SDG      PyMeasure, rpi_signal_control
//	FUNC:SQU:DCYC                        not 33120A, SDG  PyMeasure (33220A)
//	VOLT:UNIT                            all but SDG      PyMeasure (33120A)
//	OUTP, OUTP1:STATE                    not 33120A, SDG  PyMeasure, libsigrok, rpi_signal_control
//	SYST:COMM:RLST, SYST:KLOC:STATE      33220A, DG1000Z  PyMeasure, libsigrok
//	SYST:REM, SYST:LOC, OUTP:LOAD        33120A           a PyVISA module that was run on one
//	SYST:LOC, OUTP:LOAD, *CLS, SYST:ERR? the others       none
//	OUTP:LOAD?                           all but SDG      none
//	SWE:, BURS:, BM:, MOD:STAT           see dialect.go   none
//	AM:, FM:, PM:, FSK:, PWM:STAT        see dialect.go   none
//	C1:BSWV, C1:OUTP                     SDG              QD_experiment_control
//	C1:SWWV, C1:BTWV, C1:MDWV            SDG              tcl-device_role
//	MODE INDEPENDENT, MODE?              SDG              several, of which two were run on an SDG
//
// A query of a mode or of the load that gets no answer is not sent again.
package scpi

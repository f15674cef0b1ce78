// Package steering is the last group on a nudge's way: it takes the frequency that the servo asks for,
// and has the thing that clocks the card make it.
//
//	generator    opens a generator, sets it up, sends the nudges, and repairs its faults
//	cardtrim     steers a card's own clock, in place of a generator
//	clocksource  asks a card whether it follows the generator's wordclock
//	cardctl      a card's ALSA controls, as those two see them
//	driftfile    keeps the converged frequency from one run to the next
//	emulator     stands in for each generator, in tests and in the demo
//
// A generator is a lab instrument or a PLL, and a nudge is a small change of its frequency. The servo is not
// here: package wordclock sizes a nudge, and limits it. A Supervisor holds each request to the step and the
// range once more: see quantise and slewLimit in generator/instrument.go. Only the first setting, a repair and
// the probe tune by more. A Trimmer does the same, with limit and advance.
//
// A new instrument needs four things, and no change to a flag, the probe or the servo:
//
//  1. a driver under drivers/, which implements wordclock.Generator, or a Model and its row in
//     drivers/scpi/dialect.go (and an entry in otherDialects, if the generic driver would take it for its own);
//  2. a row in generator/models.go, which gives it its name;
//  3. an emulator in emulator/, written from the manual;
//  4. a row in generator/specimen_test.go, which runs the conformance suite on driver and emulator.
//
// Then add it to the table in docs/instruments.md, and to the list in packaging/examples/clockslave.yaml.
// A card with a new kind of trim needs only a row in cardtrim/kinds.go.
//
// The group may import system, monitor/status, the drivers and the public packages. It touches no audio.
package steering

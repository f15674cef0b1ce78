// Package generator opens a wordclock generator and keeps it right: through unplugged adapters,
// power cycles and hands on its knobs.
//
//	models.go      the table of names and drivers; a new instrument gets a row here
//	config.go      the user's choices, and their checks
//	supervisor.go  what the servo calls; it never waits for the generator
//	poller.go      the goroutine that sends the nudges, and reads the settings back in turn
//	repair.go      what that goroutine does after a fault
//	instrument.go  the grid of frequencies, the limits of a nudge, and the safe order of set-up
//	port.go        the serial line, network connection, USBTMC device or I2C bus beneath a driver
//	multiple.go    a generator that runs at a multiple of the sample rate
//	probe.go       the measurement behind `clockctl probe`
package generator

// Figures runs the programs on the bench in real time, and prints the figures of docs/figures.md as a
// Markdown table.
//
//	go run ./test/figures [-list] [-parallel N] [-seed N] [PATTERN]
//
// PATTERN is a regular expression for the names of the runs. Each takes two minutes or a little more.
// Run nothing else on the machine meanwhile. The status is 1 if a run broke off or had no sound, if a
// sample was stray, or wrong where it is to be exact, or if an instrument rejected a command.
//
// Wrong and stray samples count over the whole run, and the rest from its 60th second on.
//
//	Latency   the median, from the master's input to the output
//	Wander    the 99th percentile of the distance from that median
//	Settled   from the first sound until the latency stays within 100 µs of that median
//	Sound     the share of 5 ms windows with no gap or damage
//	Exact     the share of the frames that are not silent that equal the input, rounded down
//	Slips     jumps in the stream
//	Stray     samples on the outputs that are to be silent
//	Residual  noise and distortion, for clockplay and for a 16-bit card
//	CPU       the share of a core that the sender and the receiver took
package main

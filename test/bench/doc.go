// Package bench stands in for the hardware. It runs the built programs in real time on ALSA cards
// whose clocks really differ, and judges them by the samples that the cards played.
//
//	b := bench.New(t)
//	from, to := b.Card(bench.Spec{PPM: 81.25}), b.Card(bench.Spec{})
//	generator, address := b.Generator("hm8131", to), b.Address()
//	b.Serve(to, "clockslave --servo track --listen", address, generator.Flags())
//	b.Serve(from, "clockmaster --to", b.Link(address, bench.DSL, bench.DSL, 1).Address)
//	to.AwaitSound(2 * time.Second)
//	verdict := bench.JudgeExact(from.Source, to.Recording(), 24, 1, 2)
//
// A [Card] is an ALSA plug-in, built from testdata. A [Generator] is an emulated instrument on a
// pseudo-terminal, which clocks a card. A [Link] delays and loses UDP datagrams on loopback; a program
// may also be given the other's address directly. Each of these, and a [Program], has its faults as
// methods. [JudgeExact] is for programs that must not change a sample, and [JudgeTones] for the others.
//
// The host may stall at any moment, which causes silence or an xrun. So a test waits for a condition
// with [Bench.Await], and never asserts how soon it came, or that there was no silence.
//
// The bench needs Linux, a C compiler and alsa-lib's headers. If BENCH_PROGRAMS names a folder, the
// programs in it are run in place of this tree's, so that two versions can be compared.
package bench

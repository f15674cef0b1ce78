// Rehearsal gives a shell the bench's simulated cards, an emulated generator and a DSL line, so that the
// commands of docs/tasks.md can be tried with no hardware. `make rehearsal` runs it.
//
//	go run ./test/rehearsal FILE
//
// It writes FILE for each shell to read, and keeps the cards' clocks running until it is interrupted.
package main

// Package manual tests that the programs take every command that the README, the manual and --help show.
// It runs none of them.
package manual

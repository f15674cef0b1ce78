// Package app groups the programs. It may touch every other group, none may touch it, and only it knows a
// flag's name.
//
//	master, slave, play  the three long-running programs
//	runner               what they share: a card joined to a receiver, a sender or both, in real time
//	service              their log, status line, web server and link to systemd
//	ctl, demo, simulate  clockctl's commands
//	flags, config        shared flags, and the same settings from a file or the environment
//	help                 --help, the man pages and the shell's completion
//	spelling             the flag for each setting that a message from another group names
package app

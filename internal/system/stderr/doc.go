// Package stderr keeps what C libraries print out of the program's log.
package stderr

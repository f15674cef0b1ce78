// Package e2e runs the four built programs on the bench, for a few seconds each. A stall of the host
// may cause silence or an xrun, and never a wrong sample, so only that is held against them.
package e2e

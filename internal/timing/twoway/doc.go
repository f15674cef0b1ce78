// Package twoway follows the master's host clock across a path that is timed both ways.
//
// Let θ be that clock less ours, and Df and Db the least delays forward (from the master) and back.
// With NTP's four timestamps, the fastest packets of each quarter second give
//
//	forward = t4 − t3 = Df − θ
//	back    = t2 − t1 = Db + θ
//
// Their sum, the round trip, shows how much the path has changed, but not in which direction. NTP and PTP
// give each direction half. chrony instead regresses the offset on the round trip, since a crystal
// is smooth and a path is not. This package does the same with a bank of Kalman filters, one for each idea of
// what the path is doing (models.go). Those that predict the packets best are believed, and where they
// disagree, that widens the error. As in RADclock, the fastest round trip ever seen is the anchor: the
// asymmetry cannot have moved from its value then by more than the round trip has grown.
package twoway

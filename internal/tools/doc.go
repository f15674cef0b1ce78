// Package tools is the group that does the work of clockctl's commands, whose flags are in app/ctl. It may
// import every group but app, and only app imports it.
//
//   - sim runs the real receiver and servo in simulated time.
//   - synctrack makes the sync track, and align puts recordings that hold it on one clock.
//   - calibrate measures a card against the system clock.
//   - report sums up offset logs, with the Allan deviation, TDEV and MTIE of stability.
package tools

// Package monitor is the group that shows a program's state. It only reads: nothing here touches audio, a
// packet or a generator. It may import system, and its own packages.
//
//   - status is the one snapshot that all the others show. Any group may fill in its part.
//   - eventlog folds, keeps and writes the log.
//   - web serves the page, the JSON and the metrics.
//   - offsetlog appends a row a second to a CSV file.
//   - version names the build.
package monitor

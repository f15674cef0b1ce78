// Package simulate is clockctl simulate: the fs of a scenario, and the suite of scenarios with their limits.
package simulate

import (
	"encoding/json"

	"github.com/spf13/cobra"

	"clocklink/internal/tools/sim"
)

// Command returns the command.
func Command() *cobra.Command {
	var (
		s             = sim.Standard()
		trace         string
		asJSON, suite bool
	)
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Run the filter, servo and buffer in virtual time, and judge them by the truth",
		Example: `  clockctl simulate --network dsl --servo step --seconds 300 --settle 100
  clockctl simulate --network dsl --reroute 70:7 --json
  clockctl simulate --trace delays.txt
  clockctl simulate --suite`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			fs, out := cmd.Flags(), cmd.OutOrStdout()
			if suite {
				return runSuite(cmd.Context(), out, s.Seed)
			}
			if trace != "" {
				if s.Trace, err = sim.ReadTrace(trace); err != nil {
					return err
				}
				if !fs.Changed("seconds") {
					s.Seconds = s.Trace.Seconds()
				}
			}
			if !fs.Changed("settle") {
				s.Settle = min(s.Settle, s.Seconds/2)
			}
			result, err := run(cmd.Context(), s)
			switch {
			case err != nil:
				return err
			case asJSON:
				return json.NewEncoder(out).Encode(result)
			}
			return writeTable(out, result)
		},
	}
	fs := cmd.Flags()
	addFlags(fs, &s)
	fs.StringVar(&trace, "trace", "", "in place of --network: a `file` with rows of seconds and milliseconds of delay, nan for a loss")
	fs.BoolVar(&asJSON, "json", false, "print JSON in place of a table")
	fs.BoolVar(&suite, "suite", false, "run the scenarios behind the documented figures, on ten seeds from --seed on, and check their limits; takes minutes")
	cmd.MarkFlagsMutuallyExclusive("trace", "network")
	cmd.MarkFlagsMutuallyExclusive("suite", "json")
	return cmd
}

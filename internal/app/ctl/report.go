package ctl

import (
	"time"

	"github.com/spf13/cobra"

	"clocklink/internal/tools/report"
)

func reportCommand() *cobra.Command {
	var (
		options report.Options
		asJSON  bool
		page    string
	)
	cmd := &cobra.Command{
		Use:   "report LOG...",
		Short: "Sum up offset logs: convergences, time locked, losses, offset, Allan deviation, TDEV and MTIE",
		Example: `  clockctl report offset.csv*
  clockctl report offset.csv --html week.html
  clockctl report counter.txt --readings frequency --nominal 48000 --tau0 10s`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			r, err := report.Build(paths, options)
			if err != nil {
				return err
			}
			defer r.Close()
			warn(cmd, r.Warnings)
			if page != "" {
				if err := r.SaveHTML(page); err != nil {
					return err
				}
			}
			return printResult(cmd, asJSON, r, string(r.Text()))
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&asJSON, "json", false, "print JSON in place of text")
	flags.StringVar(&page, "html", "", "also write one self-contained page with plots to this `file`")
	flags.StringVar(&options.Readings, "readings", "", "read a plain column of this `kind`: phase (seconds) or frequency (fractional)")
	flags.DurationVar(&options.Tau0, "tau0", time.Second, "time between plain readings")
	flags.Float64Var(&options.NominalHz, "nominal", 0, "frequency readings are in `hertz`, around this value")
	flags.Float64SliceVar(&options.Taus, "tau", nil, "averaging times in `seconds`, such as 1,10,100; octaves if left out")
	flags.Lookup("tau").DefValue = ""
	return cmd
}

// warn prints to standard error, so that it is seen beside JSON too.
func warn(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		cmd.PrintErrf("Warning: %s.\n", warning)
	}
}

package flags

import "github.com/spf13/pflag"

// IsFile reports whether a flag's usage calls its value `file`. That is all it takes for ~/ and for the
// shell's completion to work.
func IsFile(f *pflag.Flag) bool { return valueName(f) == "file" }

// IsFolder is IsFile for `folder`.
func IsFolder(f *pflag.Flag) bool { return valueName(f) == "folder" }

func valueName(f *pflag.Flag) string {
	name, _ := pflag.UnquoteUsage(f)
	return name
}

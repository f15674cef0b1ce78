// Package flags declares the flags that several programs share, one file for each subject. Every flag is
// also a key in the configuration file and an environment variable.
package flags

import _ "clocklink/internal/app/spelling" // messages name the flags that are declared here

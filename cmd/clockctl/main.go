// Clockctl holds Clocklink's tools.
package main

import (
	"github.com/spf13/cobra"

	"clocklink/internal/app/service"
)

var root = &cobra.Command{Use: "clockctl", Short: "Tools for Clocklink"}

func main() { service.Main(root) }

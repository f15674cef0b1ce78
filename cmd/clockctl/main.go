// Clockctl holds Clocklink's tools.
package main

import (
	"clocklink/internal/app/ctl"
	"clocklink/internal/app/service"
)

func main() { service.Main(ctl.Command()) }

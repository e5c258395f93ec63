//go:build !linux

package procs

import "os/exec"

// dieWithThread needs Linux. Elsewhere only a child that calls IsChild notices that its parent has died.
func dieWithThread(*exec.Cmd) {}

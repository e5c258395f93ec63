//go:build unix

package main

import (
	"os"
	"runtime/debug"
	"syscall"
)

// abortOnCrash makes a panic or a fatal error of the runtime end in SIGABRT. Go would exit with 2, which is exitUsage,
// and service managers are told not to restart after that.
func abortOnCrash() {
	if os.Getenv("GOTRACEBACK") == "crash" {
		return // it is so already, and the operator wants a core file
	}
	debug.SetTraceback("crash")
	// A core file would hold the secret and users' messages. To lower a limit cannot fail.
	var limit syscall.Rlimit
	_ = syscall.Getrlimit(syscall.RLIMIT_CORE, &limit)
	limit.Cur = 0
	_ = syscall.Setrlimit(syscall.RLIMIT_CORE, &limit)
}

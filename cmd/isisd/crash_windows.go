package main

// abortOnCrash does nothing: Windows has no SIGABRT.
func abortOnCrash() {}

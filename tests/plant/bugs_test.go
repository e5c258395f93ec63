package main

import "testing"

// The list names lines of other packages, so it goes stale unless something looks.
func TestEveryBugCanBePlanted(t *testing.T) {
	t.Chdir("../..")
	for _, b := range bugs {
		if _, err := b.plant(t.TempDir()); err != nil {
			t.Errorf("%s: %v", b.name, err)
		}
	}
}

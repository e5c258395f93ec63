//go:build unix

package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

func TestInspect(t *testing.T) {
	type account struct{ Balance int }
	var backup bytes.Buffer
	dir, file := t.TempDir(), filepath.Join(t.TempDir(), "backup")
	synctest.Test(t, func(t *testing.T) {
		savings := replica.Type[account]{Init: func(a *account) { a.Balance = 7 }}
		r, err := replica.Open(t.Context(), isis.On(isistest.New(t, 1).Site(0)), "savings", &savings, replica.Durable(dir))
		check(t, err)
		check(t, r.Backup(t.Context(), &backup))
		check(t, r.Close())
	})
	check(t, os.WriteFile(file, backup.Bytes()[:backup.Len()-1], 0o600))

	run(t, "", 0, `directory of group "savings"`, "inspect", dir)
	run(t, backup.String(), 0, `"Balance": 7`, "inspect", "-", "--json")
	run(t, "", exitFailed, "Damage     it is cut short", "inspect", file)
	run(t, "hello", exitFailed, "does not begin as a backup does", "inspect", "-")
	run(t, "", exitUsage, "accepts 1 arg", "inspect")
}

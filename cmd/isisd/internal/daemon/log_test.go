package daemon

import (
	"encoding/json"
	"strings"
	"testing"

	"go.uber.org/zap"
)

func TestNamesStayTextInLogs(t *testing.T) {
	const name = "a\n\x1b[2J\u009b"
	for _, readable := range []bool{true, false} {
		var out strings.Builder
		newLogger(&out, zap.InfoLevel, readable).Info("site "+name, zap.String("name", name))
		entry := out.String()
		if strings.Count(entry, "\n") != 1 || strings.ContainsAny(entry, "\x1b\u009b") || json.Valid([]byte(entry)) == readable {
			t.Errorf("got %q", entry)
		}
	}
}

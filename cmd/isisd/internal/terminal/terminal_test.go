package terminal

import "testing"

func TestEscape(t *testing.T) {
	for text, want := range map[string]string{
		"Zoë's 日本語 👩\u200d🔧":         "Zoë's 日本語 👩\u200d🔧",
		"a\x1b[2J\r\n\tb":            `a\x1b[2J\r\n\tb`,
		"\u009b\u202e\u2028\xff\x7f": `\u009b\u202e\u2028\xff\x7f`,
	} {
		if got := Escape(text); got != want {
			t.Errorf("Escape(%q) = %q", text, got)
		}
	}
}

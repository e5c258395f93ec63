package daemon

import (
	"errors"
	"fmt"
	"net"
	"syscall"
	"testing"

	"github.com/isis-go/toolkit/internal/site/store"
)

func TestOnlyWhatARestartCannotMendIsABadSetting(t *testing.T) {
	for cause, bad := range map[error]bool{
		errors.New("too short"):          true,
		store.ErrForeign:                 true,
		&net.DNSError{IsNotFound: true}:  true,
		&net.DNSError{IsTemporary: true}: false,
		store.ErrDisk:                    false,
		syscall.EADDRINUSE:               false,
	} {
		if _, got := errors.AsType[SettingsError](inFlagTerms(fmt.Errorf("isis: Config.Listen: %w", cause))); got != bad {
			t.Errorf("%v: bad setting is %v", cause, got)
		}
	}
}

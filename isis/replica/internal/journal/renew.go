package journal

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

const (
	idLetters = "abcdefghijklmnopqrstuvwxyz234567"
	idLength  = 12
)

func isID(s string) bool { return len(s) == idLength && strings.Trim(s, idLetters) == "" }

func (f *files) newID() string {
	id, bits := make([]byte, idLength), f.random()
	for i := range id {
		id[i], bits = idLetters[bits%32], bits/32
	}
	return string(id)
}

// newSalt is never 0, which stands for no file.
func (f *files) newSalt() salt { return signedSalt(max(uint32(f.random()), 1)) }

// signedSalt shows that a program which keeps the mark made a file. The first release draws all 64 bits at random.
func signedSalt(bits uint32) salt { return salt(bits) | salt(checksum(le.AppendUint32(nil, bits)))<<32 }

func (s salt) signed() bool { return s == signedSalt(uint32(s)) }

func (f *files) writeID() error {
	if err := writeFile(f.dir, copyName, []byte(f.id+"\n")); err != nil {
		return err
	}
	return f.dir.Sync()
}

// create starts an empty journal where there is none.
func (f *files) create(s salt) error {
	d, err := f.newDraft(s)
	if err != nil {
		return err
	}
	if err := f.rename(d); err != nil {
		d.release()
		return err
	}
	f.file.release()
	f.extent, f.size = d.extent, d.end
	return f.writeID()
}

// renew sets the journal and its mark aside, and starts again under a new ID. From its first step to its last the
// journal is missing, which is damage, and the new mark is in place before the last.
func (f *files) renew(note []byte) error {
	suffix, err := f.freeSuffix()
	if err != nil {
		return err
	}
	m := mark{reach: reach{salt: f.newSalt()}, id: f.newID(), note: bytes.Clone(note)}
	return inTurn(
		f.writeID, // or else a directory with only a journal would come to look unused
		func() error { return unlessMissing(f.dir.Rename(journalName, journalName+suffix)) },
		func() error {
			old, err := readFile(f.dir, markName) // copied, so that the old note stays until there is a new one
			if err != nil {
				return unlessMissing(err)
			}
			return writeFile(f.dir, markName+suffix, old)
		},
		f.dir.Sync,
		f.closeMark,
		func() (err error) { f.markFile, err = f.dir.Create(markDraftName); return err },
		func() error { return m.writeTo(f.markFile, 0) },
		func() error { return f.dir.Rename(markDraftName, markName) },
		f.dir.Sync,
		func() error {
			f.id, f.mark, f.damage = m.id, m, nil
			f.tornTail, f.rewritten, f.staleMark = false, false, false
			return f.create(m.salt)
		},
	)
}

// freeSuffix gives names that no earlier renewal has used.
func (f *files) freeSuffix() (string, error) {
	for n := 1; ; n++ {
		suffix, taken := fmt.Sprintf(".damaged.%d", n), false
		for _, name := range []string{journalName, markName} {
			file, err := f.dir.Open(name + suffix)
			if err == nil {
				taken, err = true, file.Close()
			}
			if unlessMissing(err) != nil {
				return "", err
			}
		}
		if !taken {
			return suffix, nil
		}
	}
}

func unlessMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

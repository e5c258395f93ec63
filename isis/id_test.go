package isis

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"maps"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
)

func FuzzProcessIDSurvivesEveryEncoding(f *testing.F) {
	f.Add("worker", "a", uint64(77), uint64(3))
	f.Add("me@x/y.z%41", "10.0.0.1:7401/@.", uint64(1<<64-1), uint64(1))
	f.Add("\xff\x1b[2J\n\u202e", "süd \ufffd", uint64(0), uint64(0))
	f.Fuzz(func(t *testing.T, name, site string, life, number uint64) {
		_, _ = ParseProcessID(name) // neither may panic
		_ = new(ProcessID).UnmarshalBinary([]byte(name))
		if max(len(name), len(site)) > ids.MaxName {
			return
		}
		id := publicID(ids.ProcessID{Site: ids.SiteID{Name: site, Incarnation: ids.Incarnation(life)}, Number: ids.ProcessNumber(number), Name: name})
		if parsed, err := ParseProcessID(id.String()); err != nil || parsed != id || parsed.Name() != name || parsed.Site() != site {
			t.Fatalf("%s was parsed as %s, %v", id, parsed, err)
		}
		want := map[ProcessID]ProcessID{id: {}}
		var viaJSON, viaGob map[ProcessID]ProcessID
		if text, err := json.Marshal(want); err != nil || json.Unmarshal(text, &viaJSON) != nil || !maps.Equal(viaJSON, want) {
			t.Errorf("JSON gave %v, %v", viaJSON, err)
		}
		var buf bytes.Buffer
		if err := gob.NewEncoder(&buf).Encode(want); err != nil || gob.NewDecoder(&buf).Decode(&viaGob) != nil || !maps.Equal(viaGob, want) {
			t.Errorf("gob gave %v, %v", viaGob, err)
		}
	})
}

func TestParseProcessIDRefusesOtherText(t *testing.T) {
	for _, text := range []string{"", "worker", "worker@a", "worker@a/1", "worker@a/1.x", "worker@a/.1", "%zz@a/1.1", "a/1.1"} {
		if id, err := ParseProcessID(text); err == nil {
			t.Errorf("%q was parsed as %s", text, id)
		}
	}
}
